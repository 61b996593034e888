import { CrisolError } from '../errors.ts';

/** Why a whole file is refused: the cause and the fix, without the file's name. */
export class Rejection extends CrisolError {
  override readonly name: string = 'Rejection';
}

/** The file is sound, but plainly not the source's data. In a zip, it is passed over. */
export class NotTheData extends Rejection {}

/** Someone's text as a message shows it: quoted, on one line, and short. */
export function shown(text: string): string {
  const start = text.slice(0, 60).replace(/\p{Cs}$/u, '');
  return JSON.stringify(text.length > 60 ? `${start}…` : text);
}

export function shownList(texts: readonly string[]): string {
  return texts.slice(0, 30).map(shown).join(', ') + (texts.length > 30 ? ', …' : '');
}

/** Says which sheet or zip entry a rejection is about. */
export function within(place: string | null, message: string): string {
  return place === null ? message : `in ${shown(place)}, ${message}`;
}
