import { copyFile, rename, rm, stat } from 'node:fs/promises';
import { basename, dirname, extname, join, relative, resolve, sep } from 'node:path';
import type { Column, Row } from '../duckdb/session.ts';
import { UsageError } from '../errors.ts';
import type { Workspace } from '../lake/tasks/workspace.ts';
import { ExportFormat } from '../pipeline/declare/declaration.ts';
import { openView, type ViewChoice } from '../query/lake-view.ts';
import { writeFile } from '../query/output/write-file.ts';
import type { Result } from '../query/result.ts';
import { runQuery } from '../query/run-query.ts';
import { type Place, withWorkspace } from './place.ts';

export interface QueryOptions extends Place, ViewChoice {
  /** One statement that reads. */
  sql: string;
}

export interface QuerySummary {
  columns: Column[];
  rowCount: number;
  /** The stale tables that the query names. */
  stale: string[];
}

/**
 * Runs a query and returns all its rows. Decimals, 64-bit integers, dates and times come as text.
 */
export async function query(options: QueryOptions): Promise<QuerySummary & { rows: Row[] }> {
  const rows: Row[] = [];
  const summary = await withResult(options, async (result) => {
    for await (const page of result.jsonPages()) {
      for (const cells of page)
        rows.push(
          Object.fromEntries(result.columns.map(({ name }, at) => [name, cells[at] ?? null])),
        );
    }
  });
  return { ...summary, rows };
}

/**
 * Saves a query's rows as a CSV, Excel or Parquet file, by the extension of `output`, whole or not
 * at all.
 */
export async function queryToFile(
  options: QueryOptions & { output: string },
): Promise<QuerySummary & { output: string }> {
  const output = resolve(options.output);
  const format = ExportFormat.safeParse(extname(output).slice(1).toLowerCase()).data;
  if (!format)
    throw new UsageError(
      `Cannot tell the format of "${options.output}". End its name with .csv, .xlsx or .parquet.`,
    );
  if (!(await stat(dirname(output)).catch(() => undefined))?.isDirectory()) {
    throw new UsageError(
      `The folder ${dirname(output)} does not exist. Create it, or give another --output.`,
    );
  }
  const summary = await withResult(options, (result, workspace) =>
    workspace.withScratch(async (folder) => {
      const [top = ''] = relative(workspace.store.root, output).split(sep);
      if (/^(archive|bronze|silver|gold|quarantine|_releases|_runs)$/.test(top)) {
        throw new UsageError(
          `${output} is among the lake's own files. Give an --output elsewhere.`,
        );
      }
      const written = join(folder, `result.${format}`);
      await writeFile(result, format, written, 'query');
      await replaceFile(written, output);
    }),
  );
  return { ...summary, output };
}

/** Hands a query's result to `read`, which can take it a page at a time. */
export function withResult(
  options: QueryOptions,
  read: (result: Result, workspace: Workspace) => Promise<void>,
): Promise<QuerySummary> {
  return withWorkspace(options, async (workspace) => {
    const [view, database] = await Promise.all([
      openView(workspace.lake, options),
      workspace.database(),
    ]);
    return database.session(async (session) => {
      const { result, stale } = await runQuery(session, view, options.sql);
      await read(result, workspace);
      return {
        columns: result.columns.map(({ name, type }) => ({ name, type })),
        rowCount: result.rowCount,
        stale,
      };
    });
  });
}

/** Scratch may be on another disk, from which a file cannot be renamed into place. */
async function replaceFile(from: string, to: string): Promise<void> {
  const beside = join(dirname(to), `.${basename(to)}.${process.pid}`);
  try {
    await copyFile(from, beside);
    await rename(beside, to);
  } finally {
    await rm(beside, { force: true });
  }
}
