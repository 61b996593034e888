// The building blocks of planners (see task.ts): ask for one task, and run several planners side
// by side.

import { CrisolError } from '../../errors.ts';
import type { Layer } from '../../pipeline/names.ts';
import type { Planner, Task, TaskKind, TaskOutcome } from './task.ts';

/**
 * A task ran out of memory, scratch space or time. A planner that can split the work catches this.
 */
export class TaskExhaustedError extends CrisolError {
  override readonly name: string = 'TaskExhaustedError';
}

/** Asks for one task, and gives its result. */
export async function* perform<Spec, Result>(
  kind: TaskKind<Spec, Result>,
  layer: Layer,
  label: string,
  spec: Spec,
): Planner<Result> {
  const [outcome] = yield [{ kind: kind.name, layer, label, spec }];
  if (outcome?.status === 'done') return kind.result.parse(outcome.result);
  if (outcome?.status === 'exhausted') throw new TaskExhaustedError(outcome.message);
  throw new CrisolError(outcome?.message ?? `The task for ${label} left no result. Run again.`);
}

/**
 * Runs planners side by side, so that their tasks share waves. One that must wait for an earlier
 * one yields no task.
 */
export async function* together<T>(planners: readonly Planner<T>[]): Planner<T[]> {
  const results = new Array<T>(planners.length);
  let active = planners.map((planner, index) => ({
    planner,
    index,
    outcomes: [] as TaskOutcome[],
  }));
  while (active.length) {
    const asked: { waiting: (typeof active)[number]; tasks: Task[] }[] = [];
    for (const waiting of active) {
      const next = await waiting.planner.next(waiting.outcomes);
      if (next.done) results[waiting.index] = next.value;
      else asked.push({ waiting, tasks: next.value });
    }
    const outcomes = asked.length ? [...(yield asked.flatMap(({ tasks }) => tasks))] : [];
    active = asked.map(({ waiting, tasks }) => ({
      ...waiting,
      outcomes: outcomes.splice(0, tasks.length),
    }));
  }
  return results;
}
