// The minimum and maximum of a column in a data file, as the Delta log states them. Other engines
// skip a file by these, so a bound may be too wide or absent, but never too narrow.

import { byBytes } from '../../storage/object-store.ts';

/** Each is JSON text, since a JavaScript number would round a long integer or a decimal. */
export interface Bounds {
  min: string;
  max: string;
}

const TEXT_PREFIX = 32;
const DATE = /^\d{4}-\d\d-\d\d$/;
const TIMESTAMP = /^(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d)(?:\.(\d+))?\+00$/;

/**
 * Bounds that hold all these values, given as DuckDB prints them; none if Delta cannot state them
 * safely.
 */
export function boundsOf(type: string, values: readonly string[]): Bounds | undefined {
  if (type === 'VARCHAR') return textBounds(values);
  if (type === 'TIMESTAMP') return timestampBounds(values);
  if (type === 'FLOAT') return floatBounds(values.map((value) => Math.fround(Number(value))));
  if (type === 'DOUBLE') return floatBounds(values.map(Number));
  if (type === 'BOOLEAN') return extremes(values, byBytes);
  if (type !== 'DATE') return exactBounds(values);
  return values.every((value) => DATE.test(value)) ? quoted(extremes(values, byBytes)) : undefined;
}

/** Of integers, or of decimals with one scale. */
function exactBounds(values: readonly string[]): Bounds {
  const unscaled = (value: string): bigint => BigInt(value.replace('.', ''));
  // DuckDB prints a decimal that has no whole digits as ".5", which is not JSON.
  const numbers = values.map((value) => value.replace(/^(-?)\./, '$10.'));
  return extremes(numbers, (a, b) => Number(unscaled(a) - unscaled(b)));
}

function floatBounds(values: readonly number[]): Bounds | undefined {
  if (!values.every(Number.isFinite)) return undefined;
  const { min, max } = extremes(values, (a, b) => a - b);
  // Some readers sort -0 before 0.
  return { min: min === 0 ? '-0.0' : min.toExponential(), max: max.toExponential() };
}

/** Delta's timestamp bounds have milliseconds, so they are rounded outwards. */
function timestampBounds(values: readonly string[]): Bounds | undefined {
  const times: number[] = [];
  for (const value of values) {
    const [, day, time, fraction = ''] = TIMESTAMP.exec(value) ?? [];
    if (!day) return undefined;
    const floor = Date.parse(`${day}T${time}.${fraction.padEnd(3, '0').slice(0, 3)}Z`);
    times.push(floor, fraction.length > 3 ? floor + 1 : floor);
  }
  const { min, max } = extremes(times, (a, b) => a - b);
  const bounds = { min: new Date(min).toISOString(), max: new Date(max).toISOString() };
  return bounds.max.startsWith('+') ? undefined : quoted(bounds);
}

function textBounds(values: readonly string[]): Bounds | undefined {
  const { min, max } = extremes(values, byBytes);
  const above = shortTextAbove([...max]);
  return above === undefined
    ? undefined
    : quoted({ min: [...min].slice(0, TEXT_PREFIX).join(''), max: above });
}

/** A prefix sorts before the whole text, so its last character is raised. */
function shortTextAbove(characters: readonly string[]): string | undefined {
  if (characters.length <= TEXT_PREFIX) return characters.join('');
  // Below the surrogates, the next code point is a character, and UTF-8 and UTF-16 sort it alike.
  const last = characters.slice(0, TEXT_PREFIX).findLastIndex((character) => character < '\ud7ff');
  const code = characters[last]?.charCodeAt(0);
  return code === undefined
    ? undefined
    : characters.slice(0, last).join('') + String.fromCharCode(code + 1);
}

function extremes<T>(values: readonly T[], compare: (a: T, b: T) => number): { min: T; max: T } {
  return {
    min: values.reduce((least, value) => (compare(value, least) < 0 ? value : least)),
    max: values.reduce((greatest, value) => (compare(value, greatest) > 0 ? value : greatest)),
  };
}

function quoted({ min, max }: Bounds): Bounds {
  return { min: JSON.stringify(min), max: JSON.stringify(max) };
}
