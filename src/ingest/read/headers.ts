import { type Cell, isBlank, textOf } from '../cells/cell.ts';
import type { DeclaredColumn } from '../cells/column-caster.ts';
import { parseNumber } from '../cells/numbers.ts';
import { Rejection, shown, shownList } from '../rejection.ts';

/** The header of the key under which a JSON record stands. */
export const RECORD_KEY = '$key';
/** Joins the keys that lead to a nested JSON field. A key may itself hold a dot. */
export const NESTING = '\u001f';

const REMEMBERED_HEADERS = 50_000;

/** A header without its case, accents, spaces and punctuation. */
export function headerKey(header: string): string {
  const folded = header.normalize('NFKD').toLowerCase();
  const key = folded
    .replace(/[^\p{L}\p{N}\p{M}]|[\u0300-\u036f]/gu, '')
    .replace(/[ßøłđæœ]/g, unaccented);
  return key || folded.trim();
}

function unaccented(letter: string): string {
  return { ß: 'ss', ø: 'o', ł: 'l', đ: 'd', æ: 'ae', œ: 'oe' }[letter] ?? letter;
}

/** The signs that tell "Margin" from "Margin %" where a file has both. */
function signsOf(header: string): string {
  return header.replace(/[^%#\p{Sc}]/gu, '');
}

/** The same for two headers only if no declaration could tell them apart. */
export function headerIdentity(header: string): string {
  return headerKey(header) + signsOf(header);
}

export function dotted(header: string): string {
  return header.replaceAll(NESTING, '.');
}

function pathKey(path: string): string {
  return path === RECORD_KEY ? path : path.split('.').map(headerKey).join('.');
}

export type Places = readonly (readonly number[])[];

/** Which declared column a header stands for. */
export class HeaderMatcher {
  private readonly byKey = new Map<string, number[]>();
  private readonly known = new Map<string, readonly number[]>();
  private last?: { memo: string; places: Places };

  constructor(
    readonly columns: readonly DeclaredColumn[],
    private readonly hideUndeclared = false,
  ) {
    columns.forEach(({ name, aliases }, index) => {
      for (const key of new Set([name, ...aliases].map(headerKey))) {
        this.byKey.set(key, [...(this.byKey.get(key) ?? []), index]);
      }
    });
  }

  /** In JSON, a column with a `path` takes that field and no other, and only a path reaches a nested field. */
  columnsFor(header: string, keyed: boolean): readonly number[] {
    const memo = `${keyed}${header}`;
    let found = this.known.get(memo);
    if (!found) {
      const path = pathKey(dotted(header));
      const byPath = this.columns.flatMap((column, index) =>
        column.path && pathKey(column.path) === path ? index : [],
      );
      const named =
        header === RECORD_KEY || header.includes(NESTING)
          ? []
          : (this.byKey.get(headerKey(header)) ?? []);
      found = [
        ...new Set([...byPath, ...named.filter((index) => !keyed || !this.columns[index]?.path)]),
      ];
      if (this.known.size >= REMEMBERED_HEADERS) this.known.clear();
      this.known.set(memo, found);
    }
    return found;
  }

  /** Whether a column's path leads into this JSON field. */
  reachesInto(header: string): boolean {
    const prefix = `${pathKey(dotted(header))}.`;
    return this.columns.some(({ path }) => path && pathKey(path).startsWith(prefix));
  }

  /** For each declared column, the places of the headers that stand for it. */
  places(headers: readonly string[], keyed: boolean): Places {
    // The files of one source mostly have the same headers.
    const memo = JSON.stringify([keyed, headers]);
    if (this.last?.memo !== memo) this.last = { memo, places: this.findPlaces(headers, keyed) };
    return this.last.places;
  }

  private findPlaces(headers: readonly string[], keyed: boolean): Places {
    const places = this.columns.map((): number[] => []);
    headers.forEach((header, place) => {
      for (const index of this.columnsFor(header, keyed)) places[index]?.push(place);
    });
    return this.columns.map(({ name, aliases }, index) => {
      const all = places[index] ?? [];
      const signs = (aliases.length ? aliases : [name]).map(signsOf);
      const closest = all.filter((place) => signs.includes(signsOf(headers[place] ?? '')));
      return closest.length ? closest : all;
    });
  }

  /** Why a table with these headers is not one of the source's, if it is not. */
  mismatch(headers: readonly string[], keyed: boolean): Rejection | undefined {
    const places = this.places(headers, keyed);
    const missing = this.columns.filter(
      (column, index) => column.required && !places[index]?.length,
    );
    if (!missing.length && (!this.columns.length || places.some((found) => found.length)))
      return undefined;
    const names = shownList((missing.length ? missing : this.columns).map(({ name }) => name));
    const lack = missing.length
      ? `the required ${missing.length > 1 ? `columns ${names} are` : `column ${names} is`} missing`
      : `none of the columns ${names} is there`;
    // A row that names no declared column may be the first record of a file without a header.
    const found =
      this.hideUndeclared && places.every((matched) => !matched.length)
        ? "no known header; extra: 'drop' keeps the row out of this message"
        : shownList(headers.filter((header) => header.trim()).map(dotted)) || 'nothing';
    const fix = keyed
      ? "set the source's records or the column's path"
      : "set the source's headerRow or delimiter";
    return new Rejection(
      `${lack} (found: ${found}). Correct the file, add the header to the column's aliases, or ${fix}.`,
    );
  }

  /** How many declared columns a row names. */
  score(cells: readonly Cell[]): number {
    return new Set(
      cells.flatMap((cell) =>
        textOf(cell).length > 300 ? [] : this.columnsFor(textOf(cell), false),
      ),
    ).size;
  }

  /** Which of a table's first rows is its header: the one that names the most columns, or else looks like one. */
  findHeader(rows: readonly (readonly Cell[])[]): number {
    let best = { index: -1, score: 0, rank: 0 };
    for (const [index, cells] of rows.entries()) {
      const score = this.score(cells);
      // A title may happen to be a column's name, but it stands alone in its row.
      const rank = score && score + (filled(cells) > 1 ? 0.5 : 0);
      if (rank > best.rank) best = { index, score, rank };
      if (rank > this.columns.length) break;
    }
    if (!best.score) return likelyHeader(rows);
    // Where exports are pasted together, the rows above a later, fuller header are not titles.
    const earlier = rows.slice(0, Math.max(best.index - 1, 0)).findIndex((cells, index) => {
      const texts = cells.map(textOf);
      const isLabelled = texts.some((text) => text.trim().endsWith(':'));
      const namesMost = this.score(cells) >= Math.max(2, best.score * 0.6);
      return (
        namesMost &&
        !isLabelled &&
        filled(rows[index + 1] ?? []) > 1 &&
        !this.mismatch(texts, false)
      );
    });
    return earlier < 0 ? best.index : earlier;
  }
}

export function repeatedColumn(column: string, headers: readonly string[]): Rejection {
  return new Rejection(
    `the column ${shown(column)} appears twice (${shownList(headers.map(dotted))}). Remove or rename one of them.`,
  );
}

function filled(cells: readonly Cell[]): number {
  return cells.reduce((count, cell) => count + (isBlank(cell) ? 0 : 1), 0);
}

/** The first row that is about as full as the rows usually are, preferring one without numbers. */
function likelyHeader(rows: readonly (readonly Cell[])[]): number {
  const counts = rows.map(filled);
  const sorted = counts.filter(Boolean).sort((a, b) => a - b);
  const usual = sorted[Math.floor(sorted.length * 0.75)] ?? 1;
  const isNumber = (cell: Cell): boolean =>
    typeof cell === 'object' || parseNumber(cell).some(Boolean);
  const first = counts.findIndex((count) => count >= Math.max(Math.min(usual, 2), usual * 0.6));
  // A "Period:, week 11" line above a narrow table passes that test, but a fuller row of words comes after it.
  const wordy = rows.findIndex(
    (cells, index) => (counts[index] ?? 0) >= usual && !cells.some(isNumber),
  );
  const setOff =
    (rows[first] ?? []).some((cell) => textOf(cell).trim().endsWith(':')) ||
    counts[wordy - 1] === 0;
  return Math.max(wordy > first && setOff && (counts[first] ?? 0) < usual ? wordy : first, 0);
}

/** A distinct name for each header, as `_extra` has them. */
export function distinctNames(headers: readonly string[]): string[] {
  const taken = new Set<string>();
  return headers.map((header, place) => {
    const base = dotted(header).trim() || `column_${place + 1}`;
    let name = base;
    for (let copy = 2; taken.has(name); copy++) name = `${base}_${copy}`;
    taken.add(name);
    return name;
  });
}
