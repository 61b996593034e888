import type { ReadOptions } from '../../pipeline/declare/source.ts';
import { Rejection, shown } from '../rejection.ts';
import {
  type Choice,
  type Evidence,
  proofsOf,
  SETTINGS,
  type Setting,
  settingFor,
} from './evidence.ts';

/** Proofs of one convention must outnumber those of the other this many times for the others to be mere strays. */
const STRAY_RATIO = 10;
const WORDS = {
  dates: { cell: 'date', ways: ['day first', 'month first'] },
  decimalMark: { cell: 'number', ways: ['with a decimal point', 'with a decimal comma'] },
} as const;

export interface SettleContext {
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

/**
 * An erased record may have been the evidence, so its copy is read as the original was, unless the
 * source says otherwise.
 */
export function frozenChoices(
  frozen: Readonly<Record<string, Choice>> = {},
  columns: readonly { name: string; type: string }[],
  read: Pick<ReadOptions, Setting>,
): Record<string, Choice> {
  return Object.fromEntries(
    Object.entries(frozen).map(([name, choice]) => {
      const type = columns.find((column) => column.name === name)?.type ?? '';
      return [name, declaredChoice(read, settingFor(type)) ?? choice];
    }),
  );
}

/** How each column with cells that depend on a convention is to be read. Throws a `Rejection` where nothing tells. */
export function settle(
  evidence: readonly Evidence[],
  context: SettleContext,
): Record<string, Choice> {
  const dependent = evidence.filter(
    (column) => column.ambiguous.count + proofsOf([column], 0) + proofsOf([column], 1),
  );
  return Object.fromEntries(
    dependent.map((column) => {
      const peers = dependent.filter(({ setting }) => setting === column.setting);
      return [column.column, settleColumn(column, peers, context)];
    }),
  );
}

function settleColumn(
  column: Evidence,
  peers: readonly Evidence[],
  context: SettleContext,
): Choice {
  const { setting } = column;
  const { cell, ways } = WORDS[setting];
  const [one, other] = SETTINGS[setting];
  const fix = `Set ${setting}: '${one}' or '${other}' on the source "${context.sourceName}"`;
  const proof = (choice: Choice): string => {
    const witness = [column, ...peers].find(({ proofs }) => proofs[choice].count) ?? column;
    return `${shown(witness.proofs[choice].example)} in "${witness.column}" is written ${ways[choice]}`;
  };
  const major = proofsOf(peers, 0) >= proofsOf(peers, 1) ? 0 : 1;
  const [many, few] = [proofsOf(peers, major), proofsOf(peers, major ? 0 : 1)];

  const declared = declaredChoice(context.read, setting);
  if (declared !== undefined) {
    if (proofsOf(peers, declared) || !many) return declared;
    throw new Rejection(
      `the source "${context.sourceName}" says ${setting}: '${context.read[setting]}', but ${proof(major)}, and no ` +
        `${cell} agrees with the setting. Correct the file, or change or remove ${setting}.`,
    );
  }
  if (!many) {
    if (setting === 'decimalMark' && column.customary) return 0;
    const named = choiceByName(peers, context.nameDate);
    if (named !== undefined) return named;
    throw new Rejection(
      `every ${cell} in "${column.column}" reads both ways (${column.ambiguous.example}): ${ways.join(' or ')}. ${fix}.`,
    );
  }
  if (!few) return major;
  // Columns may differ, as coordinates do beside amounts, if each speaks clearly for itself.
  const own = column.proofs[0].count ? 0 : 1;
  if (!column.proofs[own ? 0 : 1].count && column.proofs[own].count > column.ambiguous.count)
    return own;
  if (many >= few * STRAY_RATIO || (many > few && !column.ambiguous.count)) return major;
  throw new Rejection(
    `"${column.column}" cannot be read safely, since ${proof(0)} and ${proof(1)}. ` +
      `${fix} to send the rows written the other way to quarantine, or correct the file.`,
  );
}

/** The order under which a column ends on the name's date, or lies in its month or the week before, if only one does. */
function choiceByName(columns: readonly Evidence[], nameDate: string | null): Choice | undefined {
  if (nameDate === null) return undefined;
  const month = nameDate.slice(0, 7);
  const weekBefore = new Date(Date.parse(nameDate) - 7 * 86_400_000).toISOString().slice(0, 10);
  // A name with only a year gives 1 January, and the firsts of its months, misread, all lie in January.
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
