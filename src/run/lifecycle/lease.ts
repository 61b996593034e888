import { hostname } from 'node:os';
import * as z from 'zod';
import { CrisolError } from '../../errors.ts';
import type { Lake } from '../../lake/lake.ts';
import { LEASE } from '../../lake/object-keys.ts';
import { isRunning } from '../../lake/tasks/workspace.ts';
import { DISPOSABLE } from '../../storage/object-store.ts';

// A lease only keeps runs from wasting work on each other. If two ever hold it, the release's
// put-if-absent decides.

export const Lease = z.object({
  runId: z.string(),
  /** An ISO time. */
  expiresAt: z.string(),
  seconds: z.number(),
  host: z.string(),
  pid: z.int(),
  /** Set for a deployed run, which has no single process. */
  executionArn: z.string().optional(),
});
export type Lease = z.infer<typeof Lease>;

export const LEASE_SECONDS = 120;

const heldHere = new Set<string>();

/** A lease that cannot be read is no lease. */
export async function readLease(lake: Lake): Promise<Lease | undefined> {
  return lake.getJson(LEASE, Lease).catch((error: unknown) => {
    if (error instanceof CrisolError && error.cause instanceof SyntaxError) return undefined;
    throw error;
  });
}

/** Takes the lease, or gives the live lease of another run. */
export async function takeLease(
  lake: Lake,
  runId: string,
  seconds: number,
  executionArn?: string,
): Promise<Lease | undefined> {
  const mine: Lease = {
    runId,
    expiresAt: expiry(seconds),
    seconds,
    host: hostname(),
    pid: process.pid,
    executionArn,
  };
  heldHere.add(runId);
  while ((await lake.store.putIfAbsent(LEASE, JSON.stringify(mine), DISPOSABLE)) === 'exists') {
    const stored = await lake.store.head(LEASE);
    const held = await readLease(lake);
    if (held?.runId === runId) break;
    if (held && isAlive(held)) {
      heldHere.delete(runId);
      return held;
    }
    if (stored) await lake.store.deleteIfVersion(LEASE, stored.version);
  }
  return undefined;
}

export async function renewLease(lake: Lake, runId: string): Promise<void> {
  const held = await readLease(lake);
  if (held?.runId === runId)
    await lake.putJson(LEASE, { ...held, expiresAt: expiry(held.seconds) }, DISPOSABLE);
}

/** For work that may take longer than the lease lasts. */
export function renewingLease<T>(lake: Lake, runId: string, work: () => Promise<T>): Promise<T> {
  const renew = (): Promise<void> => renewLease(lake, runId).catch(() => {});
  const heartbeat = setInterval(renew, (LEASE_SECONDS * 1000) / 4);
  return work().finally(() => clearInterval(heartbeat));
}

export async function releaseLease(lake: Lake, runId: string): Promise<void> {
  heldHere.delete(runId);
  const stored = await lake.store.head(LEASE);
  if (stored && (await readLease(lake))?.runId === runId)
    await lake.store.deleteIfVersion(LEASE, stored.version);
}

export function isAlive({ runId, expiresAt, host, pid, executionArn }: Lease): boolean {
  if (Date.parse(expiresAt) < Date.now()) return false;
  if (executionArn || host !== hostname()) return true;
  return pid === process.pid ? heldHere.has(runId) : isRunning(pid);
}

function expiry(seconds: number): string {
  return new Date(Date.now() + seconds * 1000).toISOString();
}
