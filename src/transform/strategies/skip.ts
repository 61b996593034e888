import type { Strategy } from './strategy.ts';

/** Leaves a table as it is, since its SQL, its parameters and its inputs are as they were. */
export const skip: Strategy = {
  name: 'skip',
  tasks: [],
  consider: ({ rebuildBecause, changed }) =>
    rebuildBecause || changed.length
      ? undefined
      : { action: 'skip', reason: 'nothing that it reads changed' },
  // biome-ignore lint/correctness/useYield: it needs no task.
  async *plan(_context, _situation, { reason }) {
    return { reason };
  },
};
