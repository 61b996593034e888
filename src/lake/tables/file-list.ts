// A table may have more data files than a function has memory for. So its list of them is made of
// entries, which are at hand, and of segments, which stand for some hundreds of stored entries:
//
//   [segment 3-…, segment 9-… but for its 17th entry, file, file]
//
// Planners pass such lists about, and hand them to tasks. What is here reads a few megabytes of
// entries at a time, and no segment that its summary rules out. Only `allFiles` and `allKeys` give
// a whole list, for work that opens every file in it.
import pLimit from 'p-limit';
import { batches } from '../tasks/batches.ts';
import {
  columnsWithoutNulls,
  type DataFile,
  type FileKeys,
  type FileList,
  rowsIn,
  type Segment,
} from './manifest.ts';

/** What this needs of `Lake`. */
export interface Segments {
  segment(objectKey: string): Promise<DataFile[]>;
}

type Part = FileList[number];
type Range<T> = readonly [first: T, last: T];

/** Where work can be shared out, put off or left to the cluster, a task takes no more files. */
export const FILES_IN_A_TASK = 10_000;

const PAGE_BYTES = 2 * 2 ** 20;
const USUAL_ENTRY_BYTES = 1000;

export function isSegment(part: unknown): part is Segment {
  return typeof part === 'object' && part !== null && 'segmentKey' in part;
}

export function summaryOf(segmentKey: string, files: readonly DataFile[]): Segment {
  const arrivals = files.flatMap((file) => file.arrivals ?? []);
  return {
    segmentKey,
    count: files.length,
    size: JSON.stringify(files).length,
    rows: rowsIn(files),
    fewestRows: Math.min(...files.map(({ rows }) => rows)),
    names: rangeOf(files.map(({ objectKey }) => nameOf(objectKey))),
    filled: files
      .map(columnsWithoutNulls)
      .reduce((common, own) => common.filter((column) => own.includes(column))),
    ...(arrivals.length > 0 && { arrivals: rangeOf(arrivals) }),
  };
}

export function countOf(list: readonly unknown[]): number {
  return list.reduce<number>((count, part) => count + (isSegment(part) ? part.count : 1), 0);
}

/** The list for a task that needs no statistics. */
export function keysOf(list: readonly ({ objectKey: string } | Segment)[]): FileKeys {
  return list.map((part) => (isSegment(part) ? part : part.objectKey));
}

/** It is the same for two parts only if they are the same files. */
export function idOf(part: Part): string {
  return isSegment(part) ? part.segmentKey + (part.mask ?? '') : part.objectKey;
}

/** Whether the files' statistics show that these columns hold no null. */
export function hasNoNulls(list: FileList, columns: readonly string[]): boolean {
  return list.every((part) => {
    const filled = isSegment(part) ? part.filled : columnsWithoutNulls(part);
    return columns.every((column) => filled.includes(column));
  });
}

/** The entries in their order, some thousands at a time. */
export async function* pagesOf<T>(
  lake: Segments,
  list: readonly (T | Segment)[],
): AsyncGenerator<(T | DataFile)[]> {
  for (const parts of inPages(list)) {
    const stored = await pLimit(16).map(parts.filter(isSegment), async ({ segmentKey, mask }) =>
      (await lake.segment(segmentKey)).filter((_, place) => mask?.[place] !== '0'),
    );
    yield parts.flatMap<T | DataFile>((part) => (isSegment(part) ? (stored.shift() ?? []) : part));
  }
}

export async function* pagesOfKeys(
  lake: Segments,
  list: FileKeys | FileList,
): AsyncGenerator<string[]> {
  for await (const page of pagesOf<string | DataFile>(lake, list))
    yield page.map((file) => (typeof file === 'string' ? file : file.objectKey));
}

export function allFiles(lake: Segments, list: FileList): Promise<DataFile[]> {
  return gather(pagesOf(lake, list));
}

export function allKeys(lake: Segments, list: FileKeys | FileList): Promise<string[]> {
  return gather(pagesOfKeys(lake, list));
}

/** The files that pass a test, and the others. A segment is read only if it `mayHold` the former. */
export async function splitFiles(
  lake: Segments,
  list: FileList,
  passes: (file: DataFile) => boolean,
  mayHold: (segment: Segment) => boolean = () => true,
): Promise<[passing: FileList, others: FileList]> {
  const halves = await pLimit(16).map(list, async (part): Promise<[FileList, FileList]> => {
    if (!isSegment(part)) return passes(part) ? [[part], []] : [[], [part]];
    if (!mayHold(part)) return [[], [part]];
    const stored = await lake.segment(part.segmentKey);
    return [partOf(part, stored, passes), partOf(part, stored, (file) => !passes(file))];
  });
  return [halves.flatMap(([passing]) => passing), halves.flatMap(([, others]) => others)];
}

export async function withoutFiles(
  lake: Segments,
  list: FileList,
  objectKeys: readonly string[],
): Promise<FileList> {
  const [gone, names] = [new Set(objectKeys), objectKeys.map(nameOf)];
  const mayHold = (segment: Segment): boolean => names.some((name) => isIn(segment.names, name));
  return (await splitFiles(lake, list, ({ objectKey }) => gone.has(objectKey), mayHold))[1];
}

/** In bronze: the files that may hold rows of these source files, and the others. */
export function splitByArrivals(
  lake: Segments,
  list: FileList,
  numbers: readonly number[],
): Promise<[holders: FileList, others: FileList]> {
  const wanted = new Set(numbers);
  return splitFiles(
    lake,
    list,
    ({ arrivals = [] }) => arrivals.some((seq) => wanted.has(seq)),
    ({ arrivals }) => arrivals !== undefined && numbers.some((seq) => isIn(arrivals, seq)),
  );
}

/**
 * The files of `a` that are not in `b`. The segments that the two share are not read. Nor is any
 * after a rebuild, since files are named by their time, and the ranges of names then lie apart.
 */
export async function difference(lake: Segments, a: FileList, b: FileList): Promise<FileList> {
  const unshared = (list: FileList, other: FileList): FileList => {
    const shared = new Set(other.map(idOf));
    return list.filter((part) => !shared.has(idOf(part)));
  };
  const others = unshared(b, a);
  const found: FileList[] = [];
  for (const page of inPages(unshared(a, b))) {
    const [first, last] = rangeOf(page.flatMap(namesOf));
    const near = others.filter((part) => namesOf(part)[0] <= last && first <= namesOf(part)[1]);
    found.push((await matchFiles(lake, page, 'objectKey', near, 'objectKey'))[1]);
  }
  return found.flat();
}

/**
 * The files whose `field` is the `otherField` of one of `others`, and the rest. It goes through
 * `others` once for each page of the list.
 */
export async function matchFiles(
  lake: Segments,
  list: FileList,
  field: 'objectKey' | 'copyOf',
  others: FileList,
  otherField: 'objectKey' | 'copyOf',
): Promise<[matched: FileList, rest: FileList]> {
  if (!others.length) return [[], list];
  const halves: [FileList, FileList][] = [];
  for (const page of inPages(list)) {
    const left = new Set((await allFiles(lake, page)).map((file) => file[field]));
    for await (const files of pagesOf(lake, others))
      for (const file of files) left.delete(file[otherField] ?? '');
    halves.push(await splitFiles(lake, page, (file) => !left.has(file[field])));
  }
  return [halves.flatMap(([matched]) => matched), halves.flatMap(([, rest]) => rest)];
}

/** The same files, with each segment of more rows than this cut up, so that tasks can share it. */
export async function inPieces(lake: Segments, list: FileList, rows: number): Promise<FileList> {
  const pieces = await pLimit(16).map(list, async (part) => {
    if (!isSegment(part) || part.rows <= rows) return [part];
    const stored = await lake.segment(part.segmentKey);
    const own = stored.filter((_, place) => part.mask?.[place] !== '0');
    return batches(own, (file) => file.rows, rows).flatMap((piece) =>
      partOf(part, stored, (file) => piece.includes(file)),
    );
  });
  return pieces.flat();
}

/** At most `size` of the files, evenly spaced. */
export async function sampleOf(lake: Segments, list: FileList, size: number): Promise<DataFile[]> {
  const total = countOf(list);
  let next = 0;
  const chosen = list.flatMap((part) => {
    const places = Array.from({ length: countOf([part]) }, (_, place) => place).filter(
      () => (next++ * size) % total < size,
    );
    return places.length ? [{ part, places }] : [];
  });
  const samples = await pLimit(16).map(chosen, async ({ part, places }) =>
    (await allFiles(lake, [part])).filter((_, place) => places.includes(place)),
  );
  return samples.flat();
}

/** A segment with just those of its files that pass a test, or none if no file does. */
function partOf(
  segment: Segment,
  stored: readonly DataFile[],
  passes: (file: DataFile) => boolean,
): Segment[] {
  const marks = stored.map((file, place) => segment.mask?.[place] !== '0' && passes(file));
  const files = stored.filter((_, place) => marks[place]);
  if (files.length === segment.count) return [segment];
  const mask = marks.map(Number).join('');
  return files.length ? [{ ...summaryOf(segment.segmentKey, files), mask }] : [];
}

async function gather<T>(pages: AsyncIterable<T[]>): Promise<T[]> {
  const all: T[][] = [];
  for await (const page of pages) all.push(page);
  return all.flat();
}

function inPages<T>(list: readonly T[]): T[][] {
  return batches(list, (part) => (isSegment(part) ? part.size : USUAL_ENTRY_BYTES), PAGE_BYTES);
}

function nameOf(objectKey: string): string {
  return objectKey.slice(objectKey.lastIndexOf('/') + 1);
}

function namesOf(part: Part): Range<string> {
  return isSegment(part) ? part.names : [nameOf(part.objectKey), nameOf(part.objectKey)];
}

function rangeOf<T extends string | number>(values: readonly T[]): [T, T] {
  const sorted = values.toSorted((a, b) => (a < b ? -1 : 1));
  return [sorted[0] as T, sorted.at(-1) as T];
}

function isIn<T extends string | number>([first, last]: Range<T>, value: T): boolean {
  return first <= value && value <= last;
}
