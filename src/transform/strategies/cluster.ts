/** Has the cluster run a table's SQL over all of its inputs, in place of the strategy whole. */
import { storedColumns } from '../../pipeline/compiled.ts';
import { importTask } from '../cluster/import-task.ts';
import { QUERY_TASKS } from '../cluster/plan-query.ts';
import { planStages } from '../cluster/plan-stages.ts';
import type { Strategy } from './strategy.ts';

export const cluster: Strategy = {
  name: 'cluster',
  tasks: [...QUERY_TASKS, importTask],
  consider({ isOnCluster, rebuildBecause, changed }) {
    const because = rebuildBecause ?? `${changed.join(', ')} changed`;
    return isOnCluster ? { action: 'build', reason: `${because}; on the cluster` } : undefined;
  },
  async *plan(context, { table }, { reason }) {
    const { name, layer, recipe } = table;
    const {
      cluster,
      sizes: { fileRows },
      changePrefix: workPrefix,
    } = context;
    if (!cluster) throw new Error(`${name} is to be built on a cluster, and the run has none.`);
    const job = { ...context, cluster, layer, label: name, reads: recipe.reads };
    const target = { table: name, columns: storedColumns(table), recipe, fileRows, workPrefix };
    return { reason, built: yield* planStages(job, target) };
  },
};
