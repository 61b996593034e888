import { halfWidth, type Readings } from './cell.ts';

/** `digits` × 10^`exponent`, with no zero at either end of `digits`. Zero has no digits. */
export interface ExactNumber {
  negative: boolean;
  digits: string;
  exponent: number;
  percent: boolean;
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
    String.raw`^(\d*|[1-9]\d{0,2}([${grouping}'’ \u00a0\u202f\u2009])(?:(?:\d{3}\2)*|(?:\d\d\2)+)\d{3})(?:[${mark}](\d*))?$`,
  );
const BODIES = [bodyWith('.', ','), bodyWith(',', '.')] as const;
const NEITHER: Readings<ExactNumber> = [undefined, undefined];
const LONGEST = 400;

let currencyCodes: Set<string> | undefined;

/** A number as programs write it: no grouping, and a decimal point. */
export function parseBareNumber(text: string): ExactNumber | undefined {
  const [, sign, whole = '', fraction = '', power = '0'] = BARE.exec(text) ?? [];
  return whole || fraction ? exact(sign === '-', whole, fraction, Number(power), false) : undefined;
}

/** A number as people write it, read with a decimal point and with a decimal comma. */
export function parseNumber(text: string): Readings<ExactNumber> {
  if (/^-?\d+$/.test(text)) {
    const value = parseBareNumber(text);
    return [value, value];
  }
  if (/^-?\d+\.(?:\d\d?|\d{4,})$/.test(text)) return [parseBareNumber(text), undefined];
  const parts =
    text.length > LONGEST
      ? undefined
      : FORMATTED.exec(halfWidth(text).replace(/[−–]/, '-'))?.groups;
  if (!parts) return NEITHER;
  const { before, prefix, between, body = '', power = '0', after, suffix, last } = parts;
  const signs = `${before}${between}0${after}${last}`.replace(/\s/g, '');
  if (!['0', '+0', '-0', '0-', '(0)'].includes(signs) || !isUnit(prefix) || !isUnit(suffix))
    return NEITHER;
  const [point, comma] = BODIES.map((pattern) => {
    const [, whole, , fraction = ''] = pattern.exec(body) ?? [];
    if (whole === undefined) return undefined;
    return exact(
      /[-(]/.test(signs),
      whole.replace(/\D/g, ''),
      fraction,
      Number(power),
      suffix === '%',
    );
  });
  if (!/[.,]/.test(body)) return [point, point];
  // Nobody groups the digits before an exponent.
  if (parts.power && point && comma)
    return body.includes('.') ? [point, undefined] : [undefined, comma];
  return [point, comma];
}

function isUnit(text: string | undefined): boolean {
  if (!text || !/^[A-Z]{3}$/.test(text)) return true;
  currencyCodes ??= new Set(Intl.supportedValuesOf('currency'));
  return currencyCodes.has(text);
}

function exact(
  negative: boolean,
  whole: string,
  fraction: string,
  power: number,
  percent: boolean,
): ExactNumber {
  const all = whole + fraction;
  let [start, end] = [0, all.length];
  while (all[start] === '0') start++;
  while (end > start && all[end - 1] === '0') end--;
  if (start === end) return { negative: false, digits: '', exponent: 0, percent };
  const exponent = power + whole.length - end - (percent ? 2 : 0);
  return { negative, digits: all.slice(start, end), exponent, percent };
}

/** Rounds half away from zero, to this many decimals. */
export function rounded(value: ExactNumber, scale: number): ExactNumber {
  const kept = value.digits.length + value.exponent + scale;
  if (kept >= value.digits.length) return value;
  const up = (value.digits[kept] ?? '0') >= '5';
  const digits = String(BigInt(value.digits.slice(0, Math.max(kept, 0))) + (up ? 1n : 0n));
  return { ...exact(value.negative, digits, '', -scale, false), percent: value.percent };
}

/**
 * A double holds 15 digits for sure, and prints up to 17; what lies past the 15th of a fraction is binary noise.
 * Whole digits are never taken for noise.
 */
export function withoutNoise(value: ExactNumber): ExactNumber {
  const scale = 15 - value.digits.length - value.exponent;
  return scale > 0 ? rounded(value, scale) : value;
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
