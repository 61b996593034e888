// Pairs the suspects of a table with the groups of rows that they add up.
//
// Going down the table, each suspect is compared with the lines since the places where its group
// could start: the end of an earlier candidate, a blank row, a new label, the top. One that matches
// becomes a candidate and takes in those inside its group, so that subtotals nest under a grand
// total. If it matches only when they are counted as data, they were coincidences, and are dropped.
// Going up the table in the same way finds totals that stand above their groups.
//
// Sparse lines are tried by themselves first, since equal amounts make many complete lines match by
// chance. Of the up to four readings of the table, the one with the most evidence is taken.
import type { ColumnCensus } from './column-census.ts';
import { type Candidate, type Judgement, judgeTotals } from './judge-totals.ts';
import { type Line, labelsOf, patternOf, plus, type Sums } from './line.ts';
import { countWhile } from './marks.ts';
import { type Match, matchOf } from './sum-match.ts';
import { isLabelledTotal } from './total-label.ts';

export interface Suspect {
  line: Line;
  previous?: Line;
  next?: Line;
  /** The table's running sums. Their count of rows makes each of them a place in the table too. */
  before: Sums;
  after: Sums;
  /** Where a group above it may start, and where one below it may end. */
  startsAbove: Sums[];
  startsBelow: Sums[];
}

/** A suspect as one direction sees it, with sums that are counted from where that starts. */
interface Step {
  line: Line;
  isSparse: boolean;
  /** The line that came just before it. */
  neighbour?: Line;
  before: Sums;
  after: Sums;
  starts: Sums[];
}

/** A candidate that lies inside no other. */
interface Outermost extends Candidate {
  from: number;
  after: Sums;
  neighbour?: Line;
  height: number;
  /** The sums of its members, and of those of all the candidates before it. */
  sumsSoFar: Sums;
}

type GroupMatch = Match & { from: number; depth: number; rows: number; keepsInner: boolean };

/** A group may start after any of so many of the latest candidates, or of the first lines. */
const NEARBY = 4;
const MOST_LEVELS = 8;
const MUCH_BETTER = 3;

const placeOf = (sums: Sums): number => sums[0] ?? 0;

export function findTotals(
  suspects: readonly Suspect[],
  census: ColumnCensus,
  isSetApart: boolean,
): Set<Line> {
  const all = suspects.at(-1)?.after ?? [0];
  const fromBelow = (sums: Sums): Sums => plus(all, sums, -1);
  const down = suspects.map(({ line, previous, before, after, startsAbove }): Step => {
    const isSparse = Boolean(line.row.addsUp) || census.isSparse(line);
    return { line, isSparse, neighbour: previous, before, after, starts: startsAbove };
  });
  const up = suspects.map(({ line, next, before, after, startsBelow }, index): Step => {
    const [isSparse, starts] = [down[index]?.isSparse ?? false, startsBelow.map(fromBelow)];
    return {
      line,
      isSparse,
      neighbour: next,
      before: fromBelow(after),
      after: fromBelow(before),
      starts,
    };
  });
  up.reverse();

  const read = (steps: readonly Step[]): Judgement => {
    const candidates = new Pairing(all).run(steps);
    const followers = followersOf(candidates.at(-1), down);
    return judgeTotals(candidates, followers, census, isSetApart);
  };
  const readings = [down, up].map((steps) => read(steps.filter(({ isSparse }) => isSparse)));
  if (!readings.some(({ coversAll }) => coversAll)) {
    const whole = [down, up].filter(endsInSum).map(read);
    readings.push(...whole.filter(({ coversAll }) => coversAll));
  }
  readings.sort((a, b) => Number(b.coversAll) - Number(a.coversAll) || b.strength - a.strength);
  const totals = readings[0]?.totals ?? new Set();

  // A "Total" that does not add up is still one if it lacks a text or date that all data has.
  const labelled = suspects.flatMap(({ line }) => (isLabelledTotal(line.row) ? line : []));
  const data = census.without([...new Set([...totals, ...labelled])]);
  for (const line of labelled)
    if (data.lacksOf(line).some(({ usual, rivals }) => usual !== 'figure' && !rivals))
      totals.add(line);
  return totals;
}

/** Whether one of the last lines adds up those before it, as it must if totals cover them all. */
function endsInSum(steps: readonly Step[]): boolean {
  return steps.slice(-NEARBY).some(({ line, isSparse, neighbour, before }) => {
    if (!neighbour || labelsOf(line, neighbour) > (isSparse ? 3 : 1)) return false;
    const addsUpFrom = (start: Sums): boolean =>
      placeOf(start) + 1 < placeOf(before) &&
      matchOf(line, plus(before, start, -1), { neighbour, isSparse, scale: before }) !== undefined;
    return addsUpFrom([0]) || steps.some(({ after }) => addsUpFrom(after));
  });
}

/** The lines that end the table after its last total, if they are laid out like it, as VAT is. */
function followersOf(last: Candidate | undefined, down: readonly Step[]): Line[] {
  const index = down.findLastIndex(({ line }) => line === last?.line);
  const followers = down.slice(index + 1);
  const total = down[index];
  const follow = ({ line, before }: Step, at: number): boolean =>
    total !== undefined &&
    placeOf(before) === placeOf(total.after) + at &&
    patternOf(line) === patternOf(total.line);
  return total?.isSparse && followers.every(follow) ? followers.map(({ line }) => line) : [];
}

/** A wider group is taken over a nearer one only if it undoes less, or matches much better. */
function isBetter(wider: GroupMatch, nearer: GroupMatch): boolean {
  if (wider.keepsInner !== nearer.keepsInner) return wider.keepsInner;
  return wider.strength > nearer.strength + MUCH_BETTER;
}

/** One pass over the suspects, in one direction. */
class Pairing {
  private readonly candidates: Outermost[] = [];
  /** For each height, the end of the latest candidate: a higher total's group may start there. */
  private readonly ends: Sums[] = [];

  constructor(private readonly all: Sums) {}

  run(steps: readonly Step[]): Candidate[] {
    const first = steps.filter(({ before }, index) => index < NEARBY && placeOf(before) === index);
    const tops = [[0], ...first.map(({ after }) => after)];
    let unmatched: Sums[] = [];
    for (const step of steps) {
      const latest = this.candidates.slice(-NEARBY).map(({ after }) => after);
      const guesses = step.isSparse ? [...step.starts, ...unmatched] : [];
      const isCandidate = this.add(step, [...latest, ...this.ends, ...tops], guesses);
      // It may be a subtotal that is wrong, which should not hide the next one.
      if (!isCandidate && step.isSparse) unmatched = [step.after];
    }
    for (const step of first.toReversed()) this.addGrandTotal(step, steps);
    return this.candidates;
  }

  /** A line that repeats one row counts only if that row follows one of the `starts`. */
  private add(step: Step, starts: readonly Sums[], guesses: readonly Sums[]): boolean {
    const { line, isSparse, before } = step;
    const last = this.candidates.at(-1);
    const neighbour = last && last.line === step.neighbour ? last.neighbour : step.neighbour;
    const labels = neighbour ? labelsOf(line, neighbour) : 0;
    let match: GroupMatch | undefined;
    if (neighbour && (isSparse ? labels <= 3 : labels === 1)) {
      const nearestFirst = starts.toSorted((a, b) => placeOf(b) - placeOf(a));
      for (const start of new Set([...nearestFirst, ...guesses])) {
        const found = this.matchSince(start, before, { ...step, neighbour });
        if (!found || (found.addends < 2 && !starts.includes(start))) continue;
        if (!match || isBetter(found, match)) match = found;
      }
    }
    if (!match && !line.row.addsUp) return false;
    this.push({ ...step, neighbour }, match);
    return true;
  }

  /** A grand total may stand at the other end of the table from the side that subtotals take. */
  private addGrandTotal(step: Step, steps: readonly Step[]): void {
    const neighbour = steps.find(({ neighbour }) => neighbour === step.line)?.line;
    if (!neighbour || !this.candidates.length) return;
    const match = this.matchSince(step.after, this.all, { ...step, neighbour });
    if (match?.keepsInner && !match.depth)
      this.push({ ...step, neighbour, after: this.all }, { ...match, from: placeOf(step.before) });
  }

  private matchSince(
    start: Sums,
    end: Sums,
    { line, neighbour, isSparse }: Step & { neighbour: Line },
  ): GroupMatch | undefined {
    const { candidates } = this;
    const from = placeOf(start);
    const depth = countWhile(candidates, ({ after }) => placeOf(after) <= from);
    // No group starts inside another.
    if (from >= placeOf(end) || (candidates[depth]?.from ?? from) < from) return undefined;
    const attempt = (group: Sums, keepsInner: boolean): GroupMatch | undefined => {
      const match = matchOf(line, group, { neighbour, isSparse, scale: this.all });
      return match && { ...match, from, depth, rows: placeOf(group), keepsInner };
    };
    const group = plus(end, start, -1);
    const last = candidates.at(-1);
    if (!last || depth === candidates.length) return attempt(group, true);
    if (last.height >= MOST_LEVELS) return undefined;
    const inner = plus(last.sumsSoFar, candidates[depth - 1]?.sumsSoFar ?? [], -1);
    return attempt(plus(group, inner, -1), true) ?? attempt(group, false);
  }

  /** Only a line with a formula comes without a match. */
  private push({ line, neighbour, before, after }: Step, match: GroupMatch | undefined): void {
    const { candidates } = this;
    const { strength = 0, size = 0, addends = 0, hasId = false, rows = 0 } = match ?? {};
    const inner = candidates
      .splice(match?.depth ?? candidates.length)
      .filter((other) => match?.keepsInner || other.line.row.addsUp);
    // A grand total of one group repeats its subtotal, which is no further evidence.
    const isEcho = inner.some((other) => other.rows === rows);
    const labels = neighbour ? labelsOf(line, neighbour) : 1;
    const members = inner.flatMap((other) => other.members);
    members.push({ line, strength: isEcho ? 0 : strength, size, addends, hasId, labels });
    const height = inner.reduce((most, other) => Math.max(most, other.height + 1), 0);
    const sumsSoFar = members.reduce(
      (sums, member) => plus(sums, member.line.sums),
      candidates.at(-1)?.sumsSoFar ?? [],
    );
    const from = match?.from ?? placeOf(before);
    candidates.push({ line, members, rows, from, after, neighbour, height, sumsSoFar });
    for (let level = 0; level <= height; level++) this.ends[level] = after;
  }
}
