import * as z from 'zod';
import type { Session } from '../../duckdb/session.ts';
import { ident, idents, join, type Sql, sql, verbatim } from '../../duckdb/sql.ts';
import { CrisolError } from '../../errors.ts';
import { fingerprint } from '../../fingerprint.ts';
import { type TaskKind, TaskPending } from '../../lake/tasks/task.ts';
import { trinoType } from '../../pipeline/analyse/trino/types.ts';
import { bindForTrino, unsupportedMessage } from '../../pipeline/analyse/trino-sql.ts';
import { Recipe } from '../../pipeline/compiled.ts';
import { enterEmptyScope, Scope } from '../../query/scope.ts';
import { defineSelect } from '../stages/define-select.ts';
import { ClusterColumn } from './cluster-rows.ts';
import { clusterOf, leftoverKey } from './leftovers.ts';

const Input = z.object({ columns: z.array(ClusterColumn), listPrefix: z.string(), rows: z.int() });
export type Input = z.infer<typeof Input>;

const Start = z.object({
  label: z.string(),
  /** A SELECT in DuckDB's SQL. */
  text: z.string(),
  /** With this, `text` may read the table's own SQL as `SELECTED`. */
  recipe: Recipe.optional(),
  definitions: Scope.omit({ tables: true }),
  inputs: z.record(z.string(), Input),
  /** The run's folder for the cluster. */
  prefix: z.string(),
  attempt: z.int(),
});
type Start = z.infer<typeof Start>;

const Started = z.object({ id: z.string(), columns: z.array(ClusterColumn) });

export const SELECTED: Sql = ident('_selected');

/** Binds a query with the run's parameters, prints it as Trino's SQL, and starts it. */
export const startTask: TaskKind<Start, z.infer<typeof Started>> = {
  name: 'cluster-start',
  spec: Start,
  result: Started,
  async execute(spec, workspace) {
    const [{ store }, cluster] = [workspace, clusterOf(workspace)];
    const { select, columns } = await workspace.session((session) => print(session, spec));
    for (const input of Object.values(spec.inputs).filter(({ rows }) => rows)) {
      const table = { ...input, name: tableNameOf(input), columns: hiveColumns(input.columns) };
      await store.put(leftoverKey(cluster, 'tables', table.name), '');
      await cluster.createTable(table);
    }
    // The name follows from the spec, so a task that runs twice starts one query.
    const name = `crisol_query_${fingerprint(spec)}`;
    const resultPrefix = `${spec.prefix}${name}/`;
    const id = await cluster.start({ label: spec.label, name, select, resultPrefix });
    if (id === undefined) throw new TaskPending();
    await store.put(leftoverKey(cluster, 'queries', id), '');
    return { id, columns };
  },
};

async function print(
  session: Session,
  { label, text, recipe, definitions, inputs }: Start,
): Promise<{ select: string; columns: ClusterColumn[] }> {
  const tables = Object.entries(inputs).map(([name, input]) => [name, { ...input, files: [] }]);
  await enterEmptyScope(session, { ...definitions, tables: Object.fromEntries(tables) });
  if (recipe)
    await session.run(
      sql`CREATE VIEW ${SELECTED} AS ${await defineSelect(session, label, recipe)}`,
    );
  const printed = await bindForTrino(session, verbatim(text), (name) => relationOf(inputs[name]));
  if ('unsupported' in printed)
    throw new CrisolError(`${label}, with this run's parameters: ${unsupportedMessage(printed)}`);

  const columns = printed.columns.map((column, place) => ({ ...column, storedAs: `c${place}` }));
  const stored = hiveColumns(columns);
  const renamed = sql`SELECT * FROM (${printed.select}) AS result (${idents(stored.map(({ name }) => name))})`;
  const guards = Object.entries(inputs)
    .filter(([, { rows }]) => rows)
    .map(([name, input]) => guardOf(name, input, stored));
  return { select: join([renamed, ...guards], sql` UNION ALL `).text, columns };
}

function tableNameOf({ listPrefix, columns }: Input): string {
  return `crisol_input_${fingerprint([listPrefix, columns])}`;
}

function hiveColumns(columns: readonly ClusterColumn[]): { name: string; type: string }[] {
  return columns.map(({ name, type, storedAs = name }) => ({
    name: storedAs,
    type: trinoType(type) ?? type,
  }));
}

function nullsOf(columns: readonly { type: string }[]): Sql[] {
  return columns.map(({ type }) => sql`CAST(NULL AS ${verbatim(type)})`);
}

function relationOf(input: Input | undefined): Sql {
  if (!input) throw new Error('A query reads a table that is not among its inputs.');
  const stored = hiveColumns(input.columns);
  const rows = input.rows
    ? sql`SELECT ${idents(stored.map(({ name }) => name))} FROM ${ident(tableNameOf(input))}`
    : sql`SELECT ${nullsOf(stored)} WHERE false`;
  return sql`(SELECT * FROM (${rows}) AS input (${idents(input.columns.map(({ name }) => name))}))`;
}

/**
 * Gives no row, but fails the query unless the cluster finds all the rows of an input. It would say
 * nothing of a list that has been deleted, or of a file that it takes for a hidden one.
 */
function guardOf(name: string, input: Input, result: readonly { type: string }[]): Sql {
  const message = `The cluster did not find the ${input.rows} rows of ${name}`;
  return sql`SELECT ${nullsOf(result)} FROM ${ident(tableNameOf(input))}
    HAVING IF(count(*) = ${input.rows}, false, CAST(fail(${message}) AS boolean))`;
}
