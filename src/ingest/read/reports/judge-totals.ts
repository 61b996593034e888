// Decides which of the lines that add up are totals, once the whole table is known.
//
// Real totals are systematic: their groups hold all the rows. Where candidates do that, a weak
// match will do for a line that lacks what the data rows have, unless other rows lack the same,
// and a complete line needs a strong one. Where they do not, a complete line is data however well
// it adds up, and a sparse one needs a match that is too good to be chance. A formula speaks for
// itself.
import { groupBy } from '../../../group-by.ts';
import type { ColumnCensus } from './column-census.ts';
import { type Line, patternOf } from './line.ts';
import type { Match } from './sum-match.ts';

export interface Member extends Match {
  line: Line;
  /** As `labelsOf` counts them. */
  labels: number;
}

export interface Candidate {
  line: Line;
  /** The candidates inside its group, and then itself. They stand or fall together. */
  members: Member[];
  /** How many rows of data its group has. */
  rows: number;
}

export interface Judgement {
  totals: Set<Line>;
  /** Whether every other line is in the group of a total. */
  coversAll: boolean;
  strength: number;
}

/** Groups of one row may go without a subtotal, so groups that hold this share of rows will do. */
const MOST_ROWS = 0.7;
/** The strength of a match that is unlikely to be chance. */
const STRONG = 4;
/** The same, on average, for each of several. */
const STRONG_IN_SET = 2.5;
/** Added for each of: a sum of three rows or more, a line set apart, a line without a date. */
const BONUS = 2.2;
/** Small whole numbers often add up by chance, so sums must reach 10, or 50 with less to go on. */
const LEAST_SIZE = { sparse: 1, other: Math.log10(50) };

/** `followers` end the table, after the last candidate. `lines` has counted every line. */
export function judgeTotals(
  candidates: readonly Candidate[],
  followers: readonly Line[],
  lines: ColumnCensus,
  isSetApart: boolean,
): Judgement {
  const members = candidates.flatMap((candidate) => candidate.members);
  const census = lines.without([...members.map(({ line }) => line), ...followers]);
  const covers = (some: readonly Candidate[]): boolean =>
    some.length > 0 && some.reduce((rows, other) => rows + other.rows, 0) === census.rows;
  // Among small numbers, many complete lines add up by chance, and would take others with them.
  const complete = members.filter(
    ({ line }) => !line.row.addsUp && !lines.isSparse(line) && !census.lacksOf(line).length,
  );
  const sums = complete.filter((member) => isSum(member) && member.strength);
  const isChance = strengthOf(sums) < STRONG_IN_SET * Math.max(sums.length, 1);
  if (complete.length && members.length > 1 && isChance)
    return { totals: new Set(), coversAll: false, strength: 0 };

  const covered = candidates.reduce((rows, other) => rows + other.rows, 0);
  const isSystematic =
    covered === census.rows ||
    (covered >= census.rows * MOST_ROWS && candidates.filter(({ rows }) => rows > 1).length > 2);
  const alike = groupBy(members, ({ line }) => patternOf(line));
  const isFamily = new Map(
    [...alike].map(([pattern, kin]) => [pattern, kin.length > 1 && kin.some(isSum)]),
  );
  const doubtful = members.filter(({ strength }) => strength > 0 && strength < STRONG).length;

  const standsAlone = ({ line, members }: Candidate): boolean => {
    const lacks = census.lacksOf(line);
    const { labels } = members.at(-1) as Member;
    if (line.row.addsUp) return lacks.length > 0 || (labels < 2 && !line.kinds.includes('date'));
    if (!lacks.length) return false;
    const rivals = Math.min(...lacks.map((lack) => lack.rivals));
    // Rows of data lack a figure more often than they lack a name or a date.
    const lacksText = lacks.some(({ usual }) => usual !== 'figure');
    const own = members.filter(isSum);
    if (!isSystematic) {
      const best = own.reduce((most, { strength }) => Math.max(most, strength), 0);
      return (
        lacksText && labels < 2 && best >= STRONG + 2 * Math.log10(1 + rivals * (1 + doubtful))
      );
    }
    const pattern = patternOf(line);
    if (isFamily.get(pattern) && (alike.get(pattern)?.length ?? 0) > rivals) return true;
    return strengthOf(own) >= (lacksText ? 1 : 2) + 2 * Math.log10(1 + rivals);
  };
  const standTogether =
    covers(candidates) &&
    (!followers.length || members.some(isSum)) &&
    accountForTable(members, census, isSetApart);
  const likely = census.rows ? candidates.filter((one) => standTogether || standsAlone(one)) : [];
  const accepted = isSetApart || areLargeEnough(likely, census) ? likely : [];
  const totals = new Set(accepted.flatMap((total) => total.members.map(({ line }) => line)));
  // A formula needs no support from the candidate that took it in.
  for (const member of members) {
    const { line } = member;
    if (census.rows && line.row.addsUp && standsAlone({ line, members: [member], rows: 0 }))
      totals.add(line);
  }
  const coversAll = covers(accepted);
  if (coversAll && members.some(isSum))
    for (const line of followers) if (census.lacksOf(line).length) totals.add(line);
  const strength = totals.size + strengthOf(members.filter(({ line }) => totals.has(line)));
  return { totals, coversAll, strength };
}

const isSum = ({ addends }: Member): boolean => addends > 1;

function areLargeEnough(candidates: readonly Candidate[], census: ColumnCensus): boolean {
  const members = candidates.flatMap((candidate) => candidate.members);
  const isSparse = ({ line }: Member): boolean =>
    !census.hasGaps && census.lacksOf(line).some(({ usual }) => usual !== 'figure');
  const isUnlabelled = (member: Member): boolean =>
    member.line.kinds.every((kind) => kind === 'blank' || kind === 'figure') && isSparse(member);
  if (members.some((member) => member.line.row.addsUp || isUnlabelled(member))) return true;
  const sums = members.some(isSum) ? members.filter(isSum) : members;
  const size = sums.reduce((sum, member) => sum + member.size, 0);
  return size >= (members.every(isSparse) ? LEAST_SIZE.sparse : LEAST_SIZE.other);
}

function strengthOf(members: readonly Member[]): number {
  return members.reduce((sum, { strength }) => sum + strength, 0);
}

/** Whether candidates whose groups hold every row of the table are too many to be chance. */
function accountForTable(
  members: readonly Member[],
  census: ColumnCensus,
  isSetApart: boolean,
): boolean {
  const isBare = ({ line, hasId }: Member): boolean =>
    !hasId && line.kinds.filter((kind) => kind !== 'figure' && kind !== 'blank').length === 1;
  const hasManySums = members.filter((member) => isSum(member) && member.strength).length > 1;
  const witnesses = members.filter(
    (member) =>
      (isSum(member) && (hasManySums || isBare(member))) || census.lacksOf(member.line).length,
  );
  const signs = [
    witnesses.some(({ addends }) => addends > 2),
    isSetApart,
    witnesses.some(({ line }) => census.lacksOf(line).some(({ usual }) => usual === 'date')),
  ];
  const bonus = BONUS * signs.filter(Boolean).length;
  return witnesses.length > 0 && strengthOf(witnesses) + bonus >= STRONG;
}
