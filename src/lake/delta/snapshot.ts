// Replays a Delta log, as another engine would. A log may name more files than fit in memory, so it
// is streamed into compressed scratch files, and DuckDB finds the last action for each path.

import { createWriteStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import pLimit, { type LimitFunction } from 'p-limit';
import * as z from 'zod';
import { type Session, SqlError } from '../../duckdb/session.ts';
import { filePath, idents, type Sql, sql } from '../../duckdb/sql.ts';
import { CrisolError, isDiskFull } from '../../errors.ts';
import { parquetIn } from '../tables/data-files.ts';
import type { Workspace } from '../tasks/workspace.ts';
import { Action } from './actions.ts';
import { checkpointKey, commitKey, lastCheckpointKey } from './log-keys.ts';

/** A Delta table at one version: the key of a checkpoint, if any, and the actions that follow. */
export interface Log {
  checkpoint?: string;
  actions: AsyncIterable<Action[]>;
}

/** A commit or checkpoint is missing or unreadable. */
export class BrokenLogError extends CrisolError {
  override readonly name: string = 'BrokenLogError';
}

const CHUNK_BYTES = 4 * 2 ** 20;
/** Many tables come to a checkpoint in one release, and together they could lack memory. */
const turns = new WeakMap<Workspace, LimitFunction>();

const TEXTS = 'MAP(VARCHAR, VARCHAR)';
// Trino wants the `txn` column and the optional fields to be there, even when they are always null.
const COLUMNS = {
  txn: 'STRUCT(appId VARCHAR, version BIGINT, lastUpdated BIGINT)',
  add: `STRUCT(path VARCHAR, partitionValues ${TEXTS}, size BIGINT, modificationTime BIGINT,
    dataChange BOOLEAN, stats VARCHAR, tags ${TEXTS})`,
  remove: 'STRUCT(path VARCHAR, deletionTimestamp BIGINT, dataChange BOOLEAN)',
  metaData: `STRUCT(id VARCHAR, name VARCHAR, description VARCHAR,
    format STRUCT(provider VARCHAR, options ${TEXTS}), schemaString VARCHAR,
    partitionColumns VARCHAR[], configuration ${TEXTS}, createdTime BIGINT)`,
  protocol: 'STRUCT(minReaderVersion INTEGER, minWriterVersion INTEGER)',
};

/** Of the actions that have the same, only the last counts. */
const SUBJECT = sql`CASE WHEN protocol IS NOT NULL THEN '/protocol'
  WHEN metaData IS NOT NULL THEN '/metaData' ELSE coalesce("add".path, remove.path) END`;

/** `size` is the number of its actions. */
const LastCheckpoint = z.object({ version: z.int(), size: z.int().positive() });

export async function readLastCheckpoint(
  workspace: Workspace,
  table: string,
): Promise<z.infer<typeof LastCheckpoint> | undefined> {
  const objectKey = lastCheckpointKey(table);
  const bytes = await workspace.store.get(objectKey);
  if (!bytes) return undefined;
  return parsed(workspace, objectKey, () => LastCheckpoint.parse(JSON.parse(`${bytes}`)));
}

export async function lastCheckpointOf(
  workspace: Workspace,
  table: string,
): Promise<number | undefined> {
  return (await readLastCheckpoint(workspace, table))?.version;
}

/** A table's log up to `version`: from a checkpoint, or else from the start. */
export function storedLog(
  workspace: Workspace,
  table: string,
  version: number,
  checkpoint: number | undefined,
): Log {
  async function* commits(): AsyncGenerator<Action[]> {
    for (let at = (checkpoint ?? -1) + 1; at <= version; at++)
      yield* readCommit(workspace, commitKey(table, at));
  }
  return {
    checkpoint: checkpoint === undefined ? undefined : checkpointKey(table, checkpoint),
    actions: commits(),
  };
}

/** `work` is given a SELECT of the actions in force, as a checkpoint has them, and a folder. */
export function withSnapshot<T>(
  workspace: Workspace,
  { checkpoint, actions }: Log,
  work: (session: Session, snapshot: Sql, folder: string) => Promise<T>,
): Promise<T> {
  const inTurn = turns.get(workspace) ?? pLimit(1);
  turns.set(workspace, inTurn);
  return workspace.withScratch(async (folder) => {
    const columns = idents(Object.keys(COLUMNS));
    let log = await selectActions(join(folder, 'log.gz'), actions);
    if (checkpoint) {
      const path = join(folder, 'earlier.parquet');
      await writeFile(path, chunksOf(workspace, checkpoint));
      log = sql`${log} UNION ALL SELECT -1, ${columns} FROM ${parquetIn([path])}`;
    }
    const snapshot = sql`SELECT ${columns} FROM (${log}) SEMI JOIN (
        SELECT ${SUBJECT} AS subject, max(place) AS last FROM (${log}) GROUP BY 1
      ) ON subject = ${SUBJECT} AND last = place`;
    try {
      return await inTurn(() => workspace.session((session) => work(session, snapshot, folder)));
    } catch (error) {
      // The commits have been checked already.
      const isOfData = error instanceof SqlError && !/Memory|interrupt/i.test(error.kind);
      throw checkpoint && isOfData && !isDiskFull(error)
        ? damaged(workspace, checkpoint, error)
        : error;
    }
  });
}

/** Writes actions to a local file, and gives a SELECT of each one's `place` and `COLUMNS`. */
export async function selectActions(path: string, pages: AsyncIterable<Action[]>): Promise<Sql> {
  let lineBytes = 2 ** 16;
  async function* lines(): AsyncGenerator<string> {
    let place = 0;
    for await (const page of pages) {
      const actions = page.map(({ add, remove, ...others }) => ({
        ...others,
        add: add && { ...add, dataChange: false },
        remove: remove && { ...remove, dataChange: false },
      }));
      const texts = actions.map((action) => `${place++}\t${JSON.stringify(action)}\n`);
      for (const text of texts) lineBytes = Math.max(lineBytes, 2 * Buffer.byteLength(text));
      yield texts.join('');
    }
  }
  await pipeline(lines, createGzip({ level: 1 }), createWriteStream(path));
  // `read_json` would take 32 MB for each thread, however short the file.
  return sql`SELECT place, unnest(from_json(line, ${JSON.stringify(COLUMNS)}))
    FROM read_csv(${filePath(path)}, columns = {place: 'BIGINT', line: 'VARCHAR'}, delim = '\t',
      quote = '', escape = '', header = false, auto_detect = false, hive_partitioning = false,
      parallel = false, max_line_size = ${lineBytes}, buffer_size = ${4 * lineBytes})`;
}

export async function* readCommit(
  workspace: Workspace,
  objectKey: string,
): AsyncGenerator<Action[]> {
  const actionsIn = (bytes: Buffer): Action[] =>
    parsed(workspace, objectKey, () =>
      `${bytes}`
        .trimEnd()
        .split('\n')
        .map((line) => Action.parse(JSON.parse(line))),
    );
  let rest = Buffer.alloc(0);
  for await (const chunk of chunksOf(workspace, objectKey)) {
    const end = rest.lastIndexOf('\n') + 1;
    if (end) yield actionsIn(rest.subarray(0, end));
    rest = Buffer.concat([rest.subarray(end), chunk]);
  }
  yield actionsIn(rest);
}

async function* chunksOf({ store }: Workspace, objectKey: string): AsyncGenerator<Buffer> {
  for (let start = 0; ; start += CHUNK_BYTES) {
    const chunk = await store.get(objectKey, { start, end: start + CHUNK_BYTES });
    if (!chunk) throw new BrokenLogError(`${store.locate(objectKey)} is missing.`);
    if (chunk.length) yield chunk;
    if (chunk.length < CHUNK_BYTES) return;
  }
}

function parsed<T>(workspace: Workspace, objectKey: string, parse: () => T): T {
  try {
    return parse();
  } catch (cause) {
    throw damaged(workspace, objectKey, cause);
  }
}

function damaged({ store }: Workspace, objectKey: string, cause: unknown): BrokenLogError {
  return new BrokenLogError(
    `${store.locate(objectKey)} is damaged, or was written by another program.`,
    { cause },
  );
}
