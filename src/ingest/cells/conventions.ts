// A convention is a habit of a whole column that no single cell need show: whether 03/04/2025 has
// its day first, whether 1,234 has a decimal comma, or which currency its amounts are in. A table
// is read once under an assumption, while its cells are counted as evidence. Here that evidence
// decides each column's convention, and whether the table must be read again. Where nothing
// decides, the file is rejected.
import * as z from 'zod';
import type { ReadOptions } from '../../pipeline/declare/source.ts';
import { Rejection, shown } from '../rejection.ts';
import { mainCurrency } from './currencies.ts';
import { Choice, type Evidence, proofsOf, SETTINGS, type Setting } from './evidence.ts';

export const Convention = z.object({
  /** The date order or decimal mark, if any cell depends on it. */
  choice: Choice.optional(),
  /** In a column with several currencies: the spellings of the one that loads, if one does. */
  currency: z.array(z.string()).optional(),
});
export type Convention = z.infer<typeof Convention>;

/** By column name. */
export const Conventions = z.record(z.string(), Convention);
export type Conventions = z.infer<typeof Conventions>;

/** Proofs that are outnumbered this many times are taken for typing errors. */
const STRAY_RATIO = 10;
const WORDS = {
  dates: { cell: 'date', ways: ['day first', 'month first'] },
  decimalMark: { cell: 'number', ways: ['with a decimal point', 'with a decimal comma'] },
} as const;

interface FileContext {
  sourceName: string;
  read: Pick<ReadOptions, Setting>;
  /** The date in the file's name. */
  nameDate: string | null;
}

export function declaredChoice(
  read: Pick<ReadOptions, Setting>,
  setting: Setting,
): Choice | undefined {
  const value = read[setting];
  return value === undefined ? undefined : value === SETTINGS[setting][0] ? 0 : 1;
}

/** Throws a `Rejection` for a column that can be read in two ways. */
export function decideConventions(
  evidence: readonly Evidence[],
  context: FileContext,
): Conventions {
  checkYearPlace(evidence, context);
  const dependent = evidence.filter(
    ({ ambiguous, proofs }) => ambiguous.count + proofs[0].count + proofs[1].count,
  );
  const conventionOf = (column: Evidence): Convention => {
    const peers = dependent.filter(({ setting }) => setting === column.setting);
    return {
      choice: peers.includes(column) ? decideChoice(column, peers, context) : undefined,
      currency: mainCurrency(column.currencies),
    };
  };
  return Object.fromEntries(evidence.map((column) => [column.column, conventionOf(column)]));
}

/**
 * The fast CSV path does not count the cells that it loads. That is harmless unless a cell
 * contradicts its assumption, or the decision needs a proof that may be among those cells.
 */
export function needsFullCount(evidence: readonly Evidence[]): boolean {
  return evidence.some(({ setting, partial, currencies, hasUncountedCurrency }) => {
    if (hasUncountedCurrency && mainCurrency(currencies)) return true;
    const peers = evidence.filter((column) => column.setting === setting);
    const needsProof = setting === 'decimalMark' && peers.some(({ customary }) => !customary);
    return partial.some(
      (choice) => proofsOf(peers, choice ? 0 : 1) > 0 || (needsProof && !proofsOf(peers, choice)),
    );
  });
}

/** Whether any cell was read otherwise than these conventions say. */
export function wasMisread(evidence: readonly Evidence[], conventions: Conventions = {}): boolean {
  return evidence.some(({ column, used }) => {
    const { choice, currency } = conventions[column] ?? {};
    return currency !== undefined || used.some((other) => other !== (choice ?? other));
  });
}

function checkYearPlace(evidence: readonly Evidence[], { sourceName }: FileContext): void {
  const open = evidence.find(({ yearPlaces }) => yearPlaces.either);
  if (!open || evidence.some(({ yearPlaces }) => yearPlaces.last)) return;
  throw new Rejection(
    `the dates in "${open.column}" (${open.yearPlaces.either}) may start or end with their year. ` +
      `Set dates: 'dmy' or 'mdy' on the source "${sourceName}" if the year is last, ` +
      "or format: '%y-%m-%d' on the column if it is first.",
  );
}

/** `peers` are the table's columns that depend on the same setting, this one included. */
function decideChoice(column: Evidence, peers: readonly Evidence[], context: FileContext): Choice {
  const { setting } = column;
  const { cell, ways } = WORDS[setting];
  const [one, other] = SETTINGS[setting];
  const fix = `Set ${setting}: '${one}' or '${other}' on the source "${context.sourceName}"`;
  const proof = (choice: Choice): string => {
    const witness = [column, ...peers].find(({ proofs }) => proofs[choice].count) ?? column;
    const example = shown(witness.proofs[choice].example);
    return `${example} in "${witness.column}" is written ${ways[choice]}`;
  };
  const major = proofsOf(peers, 0) >= proofsOf(peers, 1) ? 0 : 1;
  const [many, few] = [proofsOf(peers, major), proofsOf(peers, major ? 0 : 1)];

  const declared = declaredChoice(context.read, setting);
  if (declared !== undefined) {
    if (proofsOf(peers, declared) || !many) return declared;
    throw new Rejection(
      `the source "${context.sourceName}" says ${setting}: '${context.read[setting]}', but ` +
        `${proof(major)}, and no ${cell} agrees with the setting. ` +
        `Correct the file, or change or remove ${setting}.`,
    );
  }
  if (!many) {
    if (setting === 'decimalMark' && column.customary) return 0;
    const named = choiceByName(peers, context.nameDate);
    if (named !== undefined) return named;
    throw new Rejection(
      `every ${cell} in "${column.column}" reads both ways (${column.ambiguous.example}): ` +
        `${ways.join(' or ')}. ${fix}.`,
    );
  }
  if (!few) return major;
  // Columns may differ, as coordinates do beside amounts, if each has clear evidence of its own.
  const own = column.proofs[0].count ? 0 : 1;
  if (!column.proofs[own ? 0 : 1].count && column.proofs[own].count > column.ambiguous.count)
    return own;
  if (many >= few * STRAY_RATIO || (many > few && !column.ambiguous.count)) return major;
  throw new Rejection(
    `"${column.column}" cannot be read safely, since ${proof(0)} and ${proof(1)}. ` +
      `${fix} to send the rows written the other way to quarantine, or correct the file.`,
  );
}

/**
 * The date order under which a column ends on the date in the file's name, or lies within that
 * month and the week before it, if only one order does.
 */
function choiceByName(columns: readonly Evidence[], nameDate: string | null): Choice | undefined {
  if (nameDate === null) return undefined;
  const month = nameDate.slice(0, 7);
  const weekBefore = new Date(Date.parse(nameDate) - 7 * 86_400_000).toISOString().slice(0, 10);
  // A name with only a year gives 1 January, and the first of any month, misread, is in January.
  const mayBeYear = nameDate.endsWith('-01-01');
  const fitting = ([0, 1] as const).filter((choice) =>
    columns.some(({ spans }) => {
      if (!spans || mayBeYear) return false;
      const { first, last } = spans[choice];
      return (
        last === nameDate ||
        ((first >= weekBefore || first.startsWith(month)) && last.slice(0, 7) <= month)
      );
    }),
  );
  return fitting.length === 1 ? fitting[0] : undefined;
}

/** A date that a file's name spells year first, for sources whose pattern captures none. */
export function dateInName(path: string): string | null {
  const [, year, , month, day] =
    /(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)(?!\d)[^/]*$/.exec(path) ?? [];
  const date = `${year}-${month}-${day}`;
  return year && !Number.isNaN(Date.parse(date)) ? date : null;
}
