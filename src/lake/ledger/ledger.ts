import * as z from 'zod';
import { fingerprint } from '../../fingerprint.ts';
import type { Lake } from '../lake.ts';
import { ledgerSegmentKey } from '../object-keys.ts';
import type { Release } from '../releases/release.ts';

/**
 * Numbers rise but may have gaps: a file is given its number before it is known whether it will be
 * accepted.
 */
const Entry = z.object({ seq: z.int(), at: z.string() });

/** How format 1 decoded a file, or each text that is packed in it, by the text's SHA-256. */
export const Encodings = z.record(z.string(), z.string());
export type Encodings = z.infer<typeof Encodings>;

export const Arrival = Entry.extend({
  kind: z.literal('arrival'),
  /** Under landing/. */
  path: z.string(),
  /** SHA-256, in hex. */
  hash: z.string(),
  bytes: z.int(),
  archiveKey: z.string(),
  /** The version that was taken from landing, by which a file left there by a crash is known. */
  landingVersion: z.string(),
  /** With the date in its name, this gives its rows their `_order`. */
  position: z.int(),
  /** The lake's format when it arrived. An arrival in format 1 has none. */
  format: z.int().optional(),
  /** Added to an arrival in format 1 by the migration. */
  encodings: Encodings.optional(),
});
export type Arrival = z.infer<typeof Arrival>;

/** `of` is the arrival's number. A purge is a withdrawal for good. */
const Amendment = Entry.extend({
  kind: z.enum(['withdrawal', 'restoration', 'purge']),
  of: z.int(),
});

/**
 * From here on, arrival `of` is read from a copy of its cells that lacks some records. The entry
 * says nothing of whose they were.
 */
const Erasure = Entry.extend({
  kind: z.literal('erasure'),
  of: z.int(),
  copy: Arrival.pick({ archiveKey: true, hash: true, bytes: true }),
});
export type Erasure = z.infer<typeof Erasure>;

export const LedgerEntry = z.discriminatedUnion('kind', [Arrival, Amendment, Erasure]);
export type LedgerEntry = z.infer<typeof LedgerEntry>;

/** Compiled, it checks a long ledger six times as fast. */
const Segment = z.compile(z.array(LedgerEntry));
type LedgerHead = Release['ledger'];

export const EMPTY_LEDGER: LedgerHead = { segments: [], lastSeq: 0, nextPosition: 0 };

export async function readLedger(
  lake: Lake,
  { segments }: Pick<LedgerHead, 'segments'>,
): Promise<LedgerEntry[]> {
  return (
    await Promise.all(segments.map(({ objectKey }) => lake.immutable(objectKey, Segment)))
  ).flat();
}

/**
 * Stores the ledger with `entries` added; it counts only once a release names it. The new segment
 * swallows the last ones unless they are over twice its size, so a ledger of n entries has about
 * log n segments.
 */
export async function extendLedger(
  lake: Lake,
  head: LedgerHead,
  entries: readonly LedgerEntry[],
): Promise<LedgerHead> {
  const last = entries.at(-1);
  if (!last) return head;
  let kept = head.segments.length;
  for (
    let size = entries.length;
    kept > 0 && (head.segments[kept - 1]?.entries ?? 0) <= 2 * size;
    kept--
  ) {
    size += head.segments[kept - 1]?.entries ?? 0;
  }
  const segment = [
    ...(await readLedger(lake, { segments: head.segments.slice(kept) })),
    ...entries,
  ];
  const objectKey = ledgerSegmentKey(fingerprint(segment));
  await lake.putImmutable(objectKey, segment);
  const arrival = entries.findLast((entry) => entry.kind === 'arrival');
  return {
    ...head,
    segments: [...head.segments.slice(0, kept), { objectKey, entries: segment.length }],
    lastSeq: last.seq,
    nextPosition: arrival ? arrival.position + rowAllowance(arrival.bytes) : head.nextPosition,
  };
}

/** How many rows a file of this size may have: the room that it is given in `_order`. */
export function rowAllowance(bytes: number): number {
  return Math.min(Math.max(bytes * 16, 2 ** 24), 2 ** 32);
}

/**
 * `_order` is a 64-bit integer: 17 bits for the date in the name (0 for none), then 46 for the
 * position and row.
 */
export function firstOrderOf(position: number, fileDate: string | null): bigint {
  const day =
    fileDate === null ? 0 : 1 + (Date.parse(fileDate) - Date.UTC(1900, 0, 1)) / 86_400_000;
  return (BigInt(day) << 46n) + BigInt(position);
}
