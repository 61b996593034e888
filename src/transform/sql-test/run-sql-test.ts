import type { Session } from '../../duckdb/session.ts';
import { CrisolError, UsageError } from '../../errors.ts';
import { didYouMean } from '../../pipeline/compile/nearest.ts';
import type { CompiledPipeline, CompiledTable } from '../../pipeline/compiled.ts';
import { SqlTest } from '../../pipeline/declare/sql-test.ts';
import { quarantineOf } from '../../pipeline/names.ts';
import { buildTables } from './build-tables.ts';
import { compareRows, type RowDifference } from './compare-rows.ts';

/**
 * Runs one test, as the user wrote it, in an empty session. A mistake in the test is a
 * `CrisolError`.
 */
export async function runSqlTest(
  session: Session,
  pipeline: CompiledPipeline,
  written: unknown,
): Promise<RowDifference[]> {
  const test = parse(written);
  const table = find(pipeline, test.table);
  if (!table.recipe)
    throw new UsageError(`${table.name} has no SQL. Test a silver or gold table or view.`);
  if (test.quarantine && !table.recipe.rules.length) {
    throw new UsageError(`${table.name} has no rules, and so no quarantine.`);
  }
  const needed = neededBy(pipeline, table, test);
  for (const name of Object.keys(test.given)) {
    if (find(pipeline, name) === table || !needed.has(name)) {
      throw new UsageError(
        `The rows given for ${name} would not be read. ${table.name} reads ${inputsOf(table).join(', ')}.`,
      );
    }
  }
  await buildTables(
    session,
    pipeline,
    pipeline.tables.filter(({ name }) => needed.has(name)),
    test,
  );

  const differences = [
    test.expect && (await compareRows(session, table, test.expect, 'expect')),
    test.quarantine &&
      (await compareRows(
        session,
        find(pipeline, quarantineOf(table.name)),
        test.quarantine,
        'quarantine',
      )),
  ];
  return differences.filter((difference) => difference !== undefined);
}

function parse(written: unknown): SqlTest {
  const { data, error } = SqlTest.safeParse(written);
  if (data) return data;
  throw new CrisolError(
    error.issues
      .map(({ path, message }) => (path.length ? `${path.join('.')}: ${message}` : message))
      .join('\n'),
  );
}

function find({ tables }: CompiledPipeline, name: string): CompiledTable {
  const table = tables.find((candidate) => candidate.name === name);
  if (table) return table;
  throw new UsageError(
    `There is no table "${name}".${didYouMean(
      name,
      tables.map((candidate) => candidate.name),
    )}`,
  );
}

/** The table, and everything behind it as far back as the given tables. */
function neededBy(
  pipeline: CompiledPipeline,
  table: CompiledTable,
  { given, quarantine }: SqlTest,
): Set<string> {
  const needed = new Set([table.name, ...(quarantine ? [quarantineOf(table.name)] : [])]);
  for (const name of needed) {
    if (!Object.hasOwn(given, name))
      for (const input of inputsOf(find(pipeline, name))) needed.add(input);
  }
  return needed;
}

function inputsOf({ kind, layer, owner, dependsOn }: CompiledTable): string[] {
  return kind === 'quarantine' && layer !== 'bronze' && owner ? [owner] : dependsOn;
}
