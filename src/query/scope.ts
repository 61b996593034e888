// Before a table's SQL, a check or a user's query runs, its session is given a scope: each table as
// a view over an explicit list of data files, with the parameters, macros and views that the SQL
// uses. So the same SQL can run on a release, a draft, or a part of its inputs.
import * as z from 'zod';
import type { Session } from '../duckdb/session.ts';
import { ident, join, type Sql, sql, tableIdent, verbatim } from '../duckdb/sql.ts';
import type { Lake } from '../lake/lake.ts';
import type { Bindings } from '../lake/releases/staleness.ts';
import { readDataFiles } from '../lake/tables/data-files.ts';
import { allKeys, keysOf } from '../lake/tables/file-list.ts';
import { FileKeys, type Manifest, type Segment } from '../lake/tables/manifest.ts';
import type { Workspace } from '../lake/tasks/workspace.ts';
import { type Reads, TableColumn, tableNamed } from '../pipeline/compiled.ts';
import { sqlTypeOf } from '../pipeline/declare/value-type.ts';
import { readsSensitive } from '../pipeline/sensitive.ts';

export const StoredRows = z.object({ columns: z.array(TableColumn), files: FileKeys });
export type StoredRows = z.infer<typeof StoredRows>;

/** Everything that some SQL can name, as plain JSON. */
export const Scope = z.object({
  variables: z.array(
    z.object({ name: z.string(), type: z.string(), value: z.string().nullable() }),
  ),
  macros: z.array(z.string()),
  tables: z.record(z.string(), StoredRows),
  views: z.array(z.object({ name: z.string(), sql: z.string() })),
  /** The SQL reads a sensitive column, so its errors must quote no value. */
  isSensitive: z.boolean().optional(),
});
export type Scope = z.infer<typeof Scope>;

export function storedRows({ columns, files }: Pick<Manifest, 'columns' | 'files'>): StoredRows {
  return { columns, files: keysOf(files) };
}

/** A SELECT of the rows, which names all their files. */
export async function selectStored(lake: Lake, { columns, files }: StoredRows): Promise<Sql> {
  return readDataFiles(lake.store, columns, await allKeys(lake, files));
}

/** `selectStored` for each table of a scope. */
export async function selectTables(lake: Lake, { tables }: Scope): Promise<Record<string, Sql>> {
  const selects = Object.entries(tables).map(async ([name, rows]) => [
    name,
    await selectStored(lake, rows),
  ]);
  return Object.fromEntries(await Promise.all(selects));
}

/** The scope with other data files for some of its tables. */
export function withFiles(
  scope: Scope,
  files: Readonly<Record<string, readonly ({ objectKey: string } | Segment)[]>>,
): Scope {
  const tables = Object.entries(scope.tables).map(([name, rows]) => [
    name,
    files[name] ? { ...rows, files: keysOf(files[name]) } : rows,
  ]);
  return { ...scope, tables: Object.fromEntries(tables) };
}

/** The scope with these tables empty, for a task that will choose their rows itself. */
export function withEmpty(scope: Scope, tables: readonly string[]): Scope {
  return withFiles(scope, Object.fromEntries(tables.map((name) => [name, []])));
}

/** The part of a scope that does not depend on data. */
export function definitionsOf(
  reads: Reads,
  { pipeline, params, processDate }: Bindings,
): Omit<Scope, 'tables'> {
  return {
    variables: reads.params.map((name) => {
      const param = pipeline.params[name];
      return param
        ? { name, type: sqlTypeOf(param.type), value: params[name] ?? null }
        : { name, type: 'DATE', value: processDate };
    }),
    macros: reads.macros,
    views: reads.views.map((name) => ({ name, sql: tableNamed(pipeline, name).recipe?.sql ?? '' })),
  };
}

export async function scopeOf(
  reads: Reads,
  bindings: Bindings,
  manifestOf: (table: string) => Promise<Manifest>,
): Promise<Scope> {
  const tables = Object.keys(reads.tables).map(
    async (name) => [name, storedRows(await manifestOf(name))] as const,
  );
  const isSensitive = readsSensitive(reads, (name) => tableNamed(bindings.pipeline, name).columns);
  return {
    ...definitionsOf(reads, bindings),
    tables: Object.fromEntries(await Promise.all(tables)),
    ...(isSensitive && { isSensitive }),
  };
}

/** Runs `work` in a session of its own, in which the scope is defined. */
export async function inScope<T>(
  workspace: Workspace,
  scope: Scope,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  return workspace.session(async (session) => {
    await enterScope(session, workspace.lake, scope);
    return work(session);
  });
}

/** Defines a scope in a session. */
export async function enterScope(session: Session, lake: Lake, scope: Scope): Promise<void> {
  if (scope.isSensitive) session.hideValues();
  const selects = await selectTables(lake, scope);
  await define(
    session,
    scope,
    (name) => sql`CREATE VIEW ${tableIdent(name)} AS ${selects[name] ?? sql``}`,
  );
}

/** Defines a scope with its tables empty, which is how `readQuery` needs them. */
export function enterEmptyScope(session: Session, scope: Scope): Promise<void> {
  return define(session, scope, (name, { columns }) => {
    const typed = columns.map((column) => sql`${ident(column.name)} ${verbatim(column.type)}`);
    return sql`CREATE TABLE ${tableIdent(name)} (${typed})`;
  });
}

async function define(
  session: Session,
  scope: Scope,
  defineTable: (name: string, rows: StoredRows) => Sql,
): Promise<void> {
  const names = [...Object.keys(scope.tables), ...scope.views.map(({ name }) => name)];
  const schemas = new Set(names.map((name) => name.slice(0, name.indexOf('.'))));
  const statements = [
    ...[...schemas].map((schema) => sql`CREATE SCHEMA IF NOT EXISTS ${ident(schema)}`),
    ...scope.variables.map(
      ({ name, type, value }) =>
        sql`SET VARIABLE ${ident(name)} = CAST(${value} AS ${verbatim(type)})`,
    ),
    ...scope.macros.map(verbatim),
    ...Object.entries(scope.tables).map(([name, rows]) => defineTable(name, rows)),
    ...scope.views.map(
      (view) => sql`CREATE VIEW ${tableIdent(view.name)} AS ${verbatim(view.sql)}`,
    ),
  ];
  await session.makeRoomFor(
    Math.max(0, ...Object.values(scope.tables).map(({ columns }) => columns.length)),
  );
  if (statements.length) await session.run(join(statements, sql`\n;`));
}
