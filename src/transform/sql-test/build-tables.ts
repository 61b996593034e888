import { type Session, SqlError } from '../../duckdb/session.ts';
import { ident, join, type Sql, sql, tableIdent, verbatim } from '../../duckdb/sql.ts';
import { CrisolError, UsageError } from '../../errors.ts';
import {
  type CompiledPipeline,
  type CompiledTable,
  type Recipe,
  tableNamed,
} from '../../pipeline/compiled.ts';
import { isIsoDate } from '../../pipeline/declare/name-pattern.ts';
import { PROCESS_DATE, resolveParams } from '../../pipeline/declare/params.ts';
import type { SqlTest, TestRows } from '../../pipeline/declare/sql-test.ts';
import type { SnapshotPart } from '../../pipeline/history.ts';
import { LAYERS, quarantineOf } from '../../pipeline/names.ts';
import { mergeReads } from '../../pipeline/reads.ts';
import { definitionsOf } from '../../query/scope.ts';
import { shapeRows } from '../stages/stages.ts';
import { typedRows } from './typed-rows.ts';

/**
 * Makes these tables in the session, in order: from the test's rows where it gives them, else from
 * their SQL, else empty.
 */
export async function buildTables(
  session: Session,
  pipeline: CompiledPipeline,
  tables: readonly CompiledTable[],
  { given, params }: SqlTest,
): Promise<void> {
  const recipes = tables.flatMap(({ name, recipe }) => (recipe && !given[name] ? [recipe] : []));
  await session.run(await definitions(pipeline, recipes, params));

  const store = (name: string, rows: Sql): Promise<void> =>
    session.run(sql`CREATE OR REPLACE TABLE ${tableIdent(name)} AS ${rows}`);
  const made = new Set<string>();
  for (const table of tables.filter(({ name }) => given[name]).concat(tables)) {
    const { name, columns, recipe, file } = table;
    if (made.has(name)) continue;
    made.add(name);
    if (given[name] || !recipe) {
      await store(
        name,
        await typedRows(session, columns, numbered(given[name] ?? [], table), `given ${name}`),
      );
      continue;
    }
    try {
      const snapshots = await snapshotsFor(session, pipeline, recipe);
      const { kept, quarantined } = await shapeRows(session, name, recipe, { snapshots });
      await store(name, kept);
      if (quarantined && !made.has(quarantineOf(name)))
        await store(quarantineOf(name), quarantined);
      made.add(quarantineOf(name));
    } catch (cause) {
      throw cause instanceof SqlError
        ? new CrisolError(`${file}: ${cause.message.split('\n')[0]}`, { cause })
        : cause;
    }
  }
}

/** The schemas, variables and macros that these recipes need. */
async function definitions(
  pipeline: CompiledPipeline,
  recipes: readonly Recipe[],
  given: SqlTest['params'],
): Promise<Sql> {
  const reads = mergeReads(
    recipes.map((recipe) => recipe.reads),
    pipeline.macros,
  );
  const { [PROCESS_DATE]: day, ...others } = given;
  const processDate = String(day);
  if (reads.params.includes(PROCESS_DATE) && !isIsoDate(processDate)) {
    throw new UsageError(
      `The SQL reads the process date. Add ${PROCESS_DATE} to params, as a date like 2025-01-31.`,
    );
  }
  // A parameter that has no default need not be given to a test whose SQL never reads it.
  const declared = Object.entries(pipeline.params).filter(
    ([name, param]) => param.default !== undefined || reads.params.includes(name) || name in others,
  );
  const params = await resolveParams({ ...pipeline, params: Object.fromEntries(declared) }, others);
  const { variables, macros } = definitionsOf(reads, { pipeline, params, processDate });
  const statements = [
    ...[...LAYERS, 'quarantine'].map((schema) => sql`CREATE SCHEMA ${ident(schema)}`),
    ...variables.map(
      ({ name, type, value }) =>
        sql`SET VARIABLE ${ident(name)} = CAST(${value} AS ${verbatim(type)})`,
    ),
    ...macros.map(verbatim),
  ];
  return join(statements, sql`\n;`);
}

/** A later row is a later arrival, unless it says otherwise. */
function numbered(rows: TestRows, { columns }: CompiledTable): TestRows {
  const counters = columns.filter(({ name }) => name === '_order' || name === '_row');
  return rows.map((row, index) => ({
    ...Object.fromEntries(counters.map(({ name }) => [name, index + 1])),
    ...row,
  }));
}

/**
 * A run learns of the snapshots from the ledger. Here each given row tells which one it belongs to.
 */
async function snapshotsFor(
  session: Session,
  pipeline: CompiledPipeline,
  recipe: Recipe,
): Promise<SnapshotPart[]> {
  const versions = recipe.trackChanges?.snapshots;
  if (!versions) return [];
  const source = pipeline.sources.find(({ name }) => name === tableNamed(pipeline, versions).owner);
  const undated = `Give each row of ${versions} the _file_date of its snapshot.`;
  return session.rows<SnapshotPart>(sql`
    SELECT DISTINCT _order AS "firstOrder", _order + 1 AS "endOrder",
      coalesce(_file_date, _ingested_at, error(${undated})) AS at,
      [${(source?.snapshotBy ?? []).map((part) => ident(`_${part}`))}]::VARCHAR AS "group"
    FROM ${tableIdent(versions)}`);
}
