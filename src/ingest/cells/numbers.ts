import { halfWidth, type Readings } from './cell.ts';

/** `digits` × 10^`exponent`, with no zero at either end of `digits`. Zero has no digits. */
export interface ExactNumber {
  negative: boolean;
  digits: string;
  exponent: number;
  percent?: boolean;
  /** Its symbol or code, as written. */
  currency?: string;
  /** If it has an exponent: how many zeros that adds to the digits that were written. */
  addedZeros?: number;
}

const BARE = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,4}))?$/i;
const CURRENCY = String.raw`(?:[A-Z]{0,3}\p{Sc}|[A-Z]{3}|kr\.?|zł|Kč|Ft|Fr\.|Rs\.?|S/\.?)`;
const FORMATTED = new RegExp(
  String.raw`^(?<before>[-+(\s]*)(?<prefix>${CURRENCY})?(?<between>[-+(\s]*)` +
    String.raw`(?<body>[.,]?\d(?:[\d.,'’\s]*\d)?\.?)(?:[eE](?<power>[+-]?\d{1,4}))?` +
    String.raw`(?<after>[-)\s]*)(?<suffix>%|${CURRENCY})?(?<last>[-)\s]*)$`,
  'u',
);
/** Groups of three, or India's groups of two before the last. */
const bodyWith = (mark: string, grouping: string): RegExp =>
  new RegExp(
    String.raw`^(\d*|[1-9]\d{0,2}([${grouping}'’ \u00a0\u202f\u2009])` +
      String.raw`(?:(?:\d{3}\2)*|(?:\d\d\2)+)\d{3})(?:[${mark}](\d*))?$`,
  );
const BODIES = [bodyWith('.', ','), bodyWith(',', '.')] as const;
const NEITHER: Readings<ExactNumber> = [undefined, undefined];
const LONGEST = 400;
/** In 45.- and 1.250,-- the dash stands for no cents, and is no minus sign. */
const NO_CENTS = /([\d.,'’]*\d)([.,])[-–—]{1,2}(?!\d)/;
/** A double holds this many digits for sure, and prints up to two more. */
export const SURE_DIGITS = 15;

let currencyCodes: Set<string> | undefined;

/** A number as programs write it: no grouping, and a decimal point. */
export function parseBareNumber(text: string): ExactNumber | undefined {
  const [, sign, whole = '', fraction = '', power] = BARE.exec(text) ?? [];
  return whole || fraction ? exact(sign === '-', whole, fraction, power) : undefined;
}

/** A number as people write it, read with a decimal point and with a decimal comma. */
export function parseNumber(text: string): Readings<ExactNumber> {
  if (/^-?\d+$/.test(text)) {
    const value = parseBareNumber(text);
    return [value, value];
  }
  if (/^-?\d+\.(?:\d\d?|\d{4,})$/.test(text)) return [parseBareNumber(text), undefined];
  if (text.length > LONGEST) return NEITHER;
  const normal = halfWidth(text)
    .replace(NO_CENTS, (_, whole, mark) => (/[.,]/.test(whole) ? `${whole}${mark}00` : whole))
    .replace(/[−–]/, '-');
  const parts = FORMATTED.exec(normal)?.groups;
  if (!parts) return NEITHER;
  const { before, prefix, between, body = '', power, after, suffix, last } = parts;
  const signs = `${before}${between}0${after}${last}`.replace(/\s/g, '');
  if (!['0', '+0', '-0', '0-', '(0)'].includes(signs) || !isUnit(prefix) || !isUnit(suffix))
    return NEITHER;
  const percent = suffix === '%';
  const currency = prefix ?? (percent ? undefined : suffix);
  const [point, comma] = BODIES.map((pattern) => {
    const [, whole, , fraction = ''] = pattern.exec(body) ?? [];
    if (whole === undefined) return undefined;
    const value = exact(/[-(]/.test(signs), whole.replace(/\D/g, ''), fraction, power);
    if (percent && value.digits) value.exponent -= 2;
    return Object.assign(value, { percent, currency });
  });
  if (!/[.,]/.test(body)) return [point, point];
  // Nobody groups the digits before an exponent.
  if (power && point && comma) return body.includes('.') ? [point, undefined] : [undefined, comma];
  return [point, comma];
}

function isUnit(text: string | undefined): boolean {
  if (!text || !/^[A-Z]{3}$/.test(text)) return true;
  currencyCodes ??= new Set(Intl.supportedValuesOf('currency'));
  return currencyCodes.has(text);
}

function exact(negative: boolean, whole: string, fraction: string, power?: string): ExactNumber {
  const all = whole + fraction;
  let [start, end] = [0, all.length];
  while (all[start] === '0') start++;
  while (end > start && all[end - 1] === '0') end--;
  if (start === end) return { negative: false, digits: '', exponent: 0 };
  const exponent = Number(power ?? 0) + whole.length - end;
  const addedZeros = power === undefined ? undefined : Number(power) - fraction.length;
  return { negative, digits: all.slice(start, end), exponent, addedZeros };
}

/** Rounds half away from zero, to this many decimals. */
export function rounded(value: ExactNumber, scale: number): ExactNumber {
  const kept = value.digits.length + value.exponent + scale;
  if (kept >= value.digits.length) return value;
  const up = (value.digits[kept] ?? '0') >= '5';
  const digits = String(BigInt(value.digits.slice(0, Math.max(kept, 0))) + (up ? 1n : 0n));
  return exact(value.negative, digits, '', String(-scale));
}

/**
 * Rounds away the binary noise past a double's 15th digit, as in 15.299999999999999. Noise lies far
 * below what is counted, so at least `decimals` must be left: 48213377905126.337 has a real third
 * decimal. The default leaves a thousandth.
 */
export function withoutNoise(value: ExactNumber, decimals = 3): ExactNumber {
  const scale = SURE_DIGITS - value.digits.length - value.exponent;
  const mayBeDouble = value.digits.length <= SURE_DIGITS + 2 || fitsDouble(value);
  return scale >= decimals && mayBeDouble ? rounded(value, scale) : value;
}

/** Whether the nearest double prints as these very digits. */
export function fitsDouble({ digits, exponent }: ExactNumber): boolean {
  if (digits.length <= SURE_DIGITS) return true;
  const double = Number(`${digits}e${exponent}`);
  return [undefined, Math.min(digits.length - 1, 100)].some(
    (decimals) => double.toExponential(decimals).replace(/\.|e.*/g, '') === digits,
  );
}

export function wholeDigits({ digits, exponent }: ExactNumber): number {
  return Math.max(digits.length + exponent, 0);
}

/** With a decimal point and no exponent. */
export function plainText({ negative, digits, exponent }: ExactNumber): string {
  const sign = negative ? '-' : '';
  if (exponent >= 0) return sign + (digits || '0') + '0'.repeat(exponent);
  const padded = digits.padStart(1 - exponent, '0');
  return `${sign}${padded.slice(0, exponent)}.${padded.slice(exponent)}`;
}

export function fitsInteger(value: ExactNumber): boolean {
  const length = wholeDigits(value);
  if (value.exponent < 0 || length > 19) return false;
  if (length < 19) return true;
  const whole = BigInt(plainText(value));
  return BigInt.asIntN(64, whole) === whole;
}
