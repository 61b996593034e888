// Nearly every cell that a program wrote is a short number or an ISO date. Such a cell means the
// same under every convention and surely fits its column, so it need not be parsed. A shortcut must
// give exactly the text that the long way would, and nothing where it is in any doubt.
import { decimalOf } from '../../pipeline/declare/value-type.ts';

export type Shortcut = (text: string, isTyped: boolean) => string | undefined;

const WHOLE = /^-?[1-9]\d{0,14}$/;
/** Any day but 29 February. */
const DAY =
  String.raw`[12]\d{3}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])` +
  '|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)';
const CLOCK = String.raw`(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d`;
const DATE = new RegExp(`^${DAY}$`);
const TIMESTAMP = new RegExp(
  String.raw`^${DAY}[T ]${CLOCK}(?:(\.\d{0,5}[1-9])0?0?|\.0{1,9})?(Z?)$`,
);

export function shortcutFor(type: string): Shortcut | undefined {
  if (type === 'integer') return (text) => (WHOLE.test(text) ? text : undefined);
  if (type === 'date') return (text) => (DATE.test(text) ? text : undefined);
  if (type === 'timestamp') return standardTimestamp;
  const { precision = 0, scale = 0 } = decimalOf(type) ?? {};
  if (!scale || precision === scale) return undefined;
  const digits = Math.min(precision - scale, 15);
  const pattern = new RegExp(
    String.raw`^(?!-0$)-?(?:0|[1-9]\d{0,${digits - 1}})(?:\.\d{0,${scale - 1}}[1-9])?$`,
  );
  // In text, a point may group thousands, and is evidence of the file's decimal mark.
  return (text, isTyped) => (isTyped && pattern.test(text) ? text : undefined);
}

function standardTimestamp(text: string): string | undefined {
  const match = TIMESTAMP.exec(text);
  if (!match) return undefined;
  const zone = match[2];
  return `${text.slice(0, 10)}${zone ? 'T' : ' '}${text.slice(11, 19)}${match[1] ?? ''}${zone}`;
}
