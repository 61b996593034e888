import { type Session, SqlError } from '../duckdb/session.ts';
import { withSoundSeries } from '../duckdb/sound-series.ts';
import { sql, tableIdent } from '../duckdb/sql.ts';
import { CrisolError, UsageError } from '../errors.ts';
import { explainDamage } from '../lake/tables/damaged-files.ts';
import { keysOf } from '../lake/tables/file-list.ts';
import type { Workspace } from '../lake/tasks/workspace.ts';
import { didYouMean } from '../pipeline/compile/nearest.ts';
import { renameMacros } from '../pipeline/rename-macros.ts';
import type { LakeView } from './lake-view.ts';
import { META_NAMES, metaRows } from './meta/meta-tables.ts';
import { tableRows } from './meta/table-rows.ts';
import { readOnlyQuery } from './read-only-query.ts';
import { readsOf, releaseScope } from './release-scope.ts';
import { Result } from './result.ts';
import { enterScope } from './scope.ts';

const LOOKS_AT_CATALOG = /\bshow\s+all\b|information_schema|duckdb_(tables|views|columns|schemas)/i;

/** Runs a user's query. `stale` has the stale tables that it names. */
export async function runQuery(
  workspace: Workspace,
  session: Session,
  view: LakeView,
  text: string,
): Promise<{ result: Result; stale: string[] }> {
  const renamed = renameMacros(text, view.pipeline?.renamedMacros);
  const query = await readOnlyQuery(session, await withSoundSeries(session, renamed));
  const tables = tableRows(view);
  const mentioned = mentionedIn(query.text);
  try {
    await define(
      workspace,
      session,
      view,
      query.text,
      [...tables.map(({ name }) => name), ...META_NAMES].filter(mentioned),
    );
    const stale = tables
      .filter((table) => table.stale && mentioned(table.name))
      .map(({ name }) => name);
    return { result: await Result.of(session, query), stale };
  } catch (error) {
    throw await explainFailure(error, view, text);
  }
}

/** Puts what DuckDB refused, while it read a release for this query, in the user's terms. */
export async function explainFailure(
  error: unknown,
  view: LakeView,
  text: string,
): Promise<unknown> {
  if (!(error instanceof SqlError)) return error;
  const { lake, release } = view;
  const entries = error.parquetFiles.length ? Object.values(release?.tables ?? {}) : [];
  const manifests = await Promise.all(entries.map(({ manifest }) => lake.manifest(manifest)));
  const named = manifests.flatMap(({ files }) => keysOf(files));
  return (await explainDamage(error, lake, named)) ?? explained(error, view, text);
}

/**
 * Whether a query names a table. It compares words, since a PIVOT has no parse tree. It may say yes
 * too often, which only costs time.
 */
function mentionedIn(text: string): (table: string) => boolean {
  const words = new Set(text.toLowerCase().match(/\w+/g));
  return (table) =>
    LOOKS_AT_CATALOG.test(text) || table.split('.').every((word) => words.has(word));
}

async function define(
  workspace: Workspace,
  session: Session,
  view: LakeView,
  text: string,
  names: readonly string[],
): Promise<void> {
  const { lake, release, pipeline } = view;
  if (release && pipeline) {
    const params = [...Object.keys(pipeline.params), 'process_date'];
    for (const [, name = ''] of text.matchAll(/getvariable\s*\(\s*'([^']*)'/gi)) {
      // DuckDB would answer null.
      if (!params.includes(name.toLowerCase())) {
        throw new UsageError(
          `There is no parameter "${name}". The pipeline has: ${params.join(', ')}.`,
        );
      }
    }
    const reads = readsOf(pipeline.tables.filter(({ name }) => names.includes(name)));
    const macros = text.includes('(') ? pipeline.macros : reads.macros;
    const needsParams = [text, ...macros].some((part) => /getvariable/i.test(part));
    const scope = await releaseScope(lake, release, {
      ...reads,
      macros,
      params: needsParams ? params : reads.params,
    });
    // Whoever queries the lake may see all of it, in an error too.
    await enterScope(session, lake, { ...scope, isSensitive: false });
  }
  for (const name of META_NAMES.filter((meta) => names.includes(meta))) {
    await session.run(
      sql`CREATE SCHEMA IF NOT EXISTS meta;
        CREATE VIEW ${tableIdent(name)} AS ${await metaRows(name, view, workspace)}`,
    );
  }
}

function explained(error: SqlError, view: LakeView, text: string): CrisolError {
  if (error.missingTable) return missingTable(error.missingTable.toLowerCase(), view, text);
  if (error.kind === 'Permission') {
    return new UsageError(
      'A query reads the tables of the lake, not other files or URLs. ' +
        'Drop the file and give it a source.',
    );
  }
  if (error.kind === 'Out of Memory')
    return new CrisolError(
      'The query ran out of memory. Give it more with --memory, or select less.',
    );
  return ['Binder', 'Catalog', 'Parser'].includes(error.kind)
    ? new UsageError(error.reason)
    : new CrisolError(error.reason);
}

function missingTable(missing: string, view: LakeView, text: string): CrisolError {
  const { lake, release, pipeline } = view;
  const written = text
    .toLowerCase()
    .replaceAll('"', '')
    .match(/\w+\.\w+/g);
  const name = written?.find((candidate) => candidate.endsWith(`.${missing}`)) ?? missing;
  if (!release && !name.startsWith('meta.')) {
    return new CrisolError(
      `Nothing is published in ${lake.store.root} yet. ` +
        'Use "crisol run" first, or name another lake with --project or --lake.',
    );
  }
  if (pipeline?.tables.some((table) => table.name === name)) {
    return new CrisolError(
      `${name} is not built in release ${release?.number}. "crisol run" builds it.`,
    );
  }
  const names = [...tableRows(view).map((table) => table.name), ...META_NAMES];
  const namesakes = names.filter((table) => table.endsWith(`.${name.split('.').at(-1)}`));
  const hint = namesakes.length
    ? ` Did you mean ${namesakes.join(' or ')}?`
    : didYouMean(name, names);
  return new UsageError(`There is no table ${name}.${hint} "crisol status" lists the tables.`);
}
