import { UsageError } from '../errors.ts';
import { didYouMean } from '../pipeline/compile/nearest.ts';
import { loadPipeline } from '../pipeline/load/load.ts';
import { type Explanation, explainTable } from '../transform/explain-table.ts';
import { type Place, projectFolder } from './place.ts';

export interface ExplainOptions extends Place {
  /** The default is every silver and gold table and view, in the order in which they are built. */
  table?: string;
}

/** Says how tables are kept up to date, and why. It reads the project, and no data. */
export async function explain(options: ExplainOptions = {}): Promise<{ tables: Explanation[] }> {
  const { table } = options;
  const { tables } = await loadPipeline(projectFolder(options));
  const chosen = tables.filter(({ name, recipe }) => (table ? name === table : recipe));
  if (table && !chosen.length) {
    const names = tables.map(({ name }) => name);
    const advice = didYouMean(table, names) || ' "crisol explain" lists the tables.';
    throw new UsageError(`There is no table ${table}.${advice}`);
  }
  return { tables: chosen.map(explainTable) };
}
