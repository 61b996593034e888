import { InvalidArgumentError } from 'commander';

const LEAST_MEMORY = 128 * 2 ** 20;

export function positiveInteger(text: string): number {
  if (!/^[1-9]\d{0,14}$/.test(text))
    throw new InvalidArgumentError('Give a whole number from 1 up.');
  return Number(text);
}

export function wholeNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError('Give a whole number from 0 up.');
  return Number(text);
}

/** In bytes. */
export function memorySize(text: string): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([MG])(?:i?B)?$/i.exec(text) ?? [];
  const bytes = Number(amount) * 2 ** (unit.toUpperCase() === 'G' ? 30 : 20);
  if (!(bytes >= LEAST_MEMORY))
    throw new InvalidArgumentError('Give a size of at least 128MB, such as 512MB or 2GB.');
  return bytes;
}

/** For an option that may be repeated, or hold a list with commas. */
export function names(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(',').map((name) => name.trim())];
}

/** For a `name=value` option that may be repeated. */
export function assignments(
  text: string,
  earlier: Record<string, string> = {},
): Record<string, string> {
  const at = text.indexOf('=');
  if (at < 1) throw new InvalidArgumentError('Write it as name=value.');
  return { ...earlier, [text.slice(0, at)]: text.slice(at + 1) };
}

export function isoDate(text: string): string {
  if (!/^\d{4}-\d\d-\d\d$/.test(text) || !new Date(text).toJSON()?.startsWith(text)) {
    throw new InvalidArgumentError('Give a real date as YYYY-MM-DD.');
  }
  return text;
}
