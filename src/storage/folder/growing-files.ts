// A file appears in a folder bit by bit, and one that is read half way gives wrong numbers. So a
// file counts as finished once it has stood still for a quiet period and no process has it open
// for writing. One that looks cut short must stand still for much longer.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Medium } from '../medium.ts';
import { mayBeCutShort } from './cut-short.ts';
import { openForWriting } from './open-for-writing.ts';

/**
 * For how many quiet periods a file must stand still once it has looked cut short. A finished file
 * that lacks its last line break looks the same, so a run waits just long enough to take that.
 */
const PATIENCE = 15;

export const listWhenStill: Medium['listWhenStill'] = async (store, prefix, isWanted, quietMs) => {
  const stillSince = new Map<string, number>();
  const slow = new Set<string>();
  for (let waits = 0; ; waits++) {
    const objects = (await store.list(prefix)).filter(isWanted);
    const growing = new Set<string>();
    if (!quietMs || !objects.length) return { objects, growing };
    const open = openForWriting(store.locate(prefix));
    const now = Date.now();
    let wait = 0;
    for (const { objectKey, version, modifiedAt } of objects.filter(({ problem }) => !problem)) {
      // A share's clock may differ from ours, so its times count only at the first look.
      const since = stillSince.get(version) ?? (waits ? now : Math.min(modifiedAt, now));
      stillSince.set(version, since);
      const isOpen = open.has(objectKey.slice(prefix.length));
      const isYoung = now - since < PATIENCE * quietMs;
      if (isYoung && !isOpen && mayBeCutShort(store.locate(objectKey))) slow.add(objectKey);
      const left = isOpen ? quietMs : since + (slow.has(objectKey) ? PATIENCE : 1) * quietMs - now;
      if (left > 0) growing.add(objectKey);
      wait = Math.max(wait, left);
    }
    if (!growing.size || waits > PATIENCE) return { objects, growing };
    // A timer may fire a millisecond early by this clock.
    await sleep(Math.min(wait, quietMs) + 1);
  }
};
