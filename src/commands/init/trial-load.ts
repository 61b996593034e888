import { sql } from '../../duckdb/sql.ts';
import { CrisolError } from '../../errors.ts';
import type { FileReport } from '../../lake/run-record.ts';
import { compilePipeline } from '../../pipeline/compile/compile.ts';
import { readsOf, releaseScope } from '../../query/release-scope.ts';
import { inScope } from '../../query/scope.ts';
import { runLocally } from '../../run/drivers/local-driver.ts';
import { RunOptions } from '../../run/options.ts';
import { copyToLanding } from '../files/drop.ts';
import { type Place, withWorkspace } from '../place.ts';
import { type DraftSource, type DraftTable, filesOf } from './draft.ts';
import { inferTables } from './infer-tables.ts';
import { type Quote, sourceDeclaration } from './project-files.ts';

export interface Trial {
  tables: DraftTable[];
  files: FileReport[];
  quote: Quote;
}

/** Loads the samples into a throwaway lake, as a run would, and sees what they hold. */
export async function trialLoad(place: Place, sources: readonly DraftSource[]): Promise<Trial> {
  const declared = sources.map((source) => [
    source.name,
    sourceDeclaration(source, ({ value }) => value),
  ]);
  const pipeline = await compilePipeline({
    declaration: { name: 'trial', sources: Object.fromEntries(declared) },
    files: {},
  });
  await copyToLanding(place, filesOf(sources));
  return withWorkspace(place, async (workspace) => {
    const records = await runLocally(workspace, {
      pipeline,
      params: {},
      options: RunOptions.parse({ quietMs: 0 }),
    });
    const release = await workspace.lake.latestRelease();
    if (!release)
      throw new CrisolError(`The samples could not be loaded. ${records.at(-1)?.message ?? ''}`);
    const scope = await releaseScope(workspace.lake, release, readsOf(pipeline.tables));
    return inScope(workspace, scope, async (session) => {
      const { words } = await session.row<{ words: string[] }>(
        sql`SELECT list(keyword_name) AS words FROM duckdb_keywords()
          WHERE keyword_category <> 'unreserved'`,
      );
      return {
        tables: await inferTables(session, sources),
        files: records.flatMap(({ files }) => files),
        quote: (name) =>
          words.includes(name) || /^(current_|local)/.test(name) ? `"${name}"` : name,
      };
    });
  });
}
