import { pipeline, Readable } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';
import { SqlError } from '../../duckdb/session.ts';
import { filePath, ident, sql } from '../../duckdb/sql.ts';
import { CrisolError, codeOf } from '../../errors.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { containerOf } from '../formats/archives.ts';
import { type Bytes, chunksOf, copyToScratch, spool } from '../formats/bytes.ts';
import { zipEntries } from '../formats/zip.ts';
import { LIMITS, UnpackBudget } from '../limits.ts';
import { headerKey } from '../read/headers.ts';
import { Rejection } from '../rejection.ts';
import type { Subject } from './subject.ts';

const CHUNK_BYTES = 2 ** 20;
const ENCODINGS = ['utf8', 'latin1', 'utf16le'] as const;
const OUT_OF_MEMORY =
  'The search of a Parquet file ran out of memory. Raise --memory, and repeat the erasure.';

/**
 * Whether an object quotes the subject's value, packed or not. It shares no judgement with the
 * search for records, and so finds what that missed. A value that is not distinctive counts only in
 * a Parquet column of its name.
 */
export function quotesSubject(
  workspace: Workspace,
  bytes: Bytes,
  subject: Subject,
): Promise<boolean> {
  return workspace.withScratch((scratch) => {
    const budget = new UnpackBudget(bytes.size);
    async function search(content: Bytes, depth: number): Promise<boolean> {
      const container = depth > LIMITS.nesting ? undefined : containerOf(content.read(0, 512));
      try {
        if (container === 'parquet')
          return await inParquet(
            workspace,
            content.path ?? (await copyToScratch(content, scratch)),
            subject,
          );
        if (!subject.isDistinctive) return false;
        if (container === 'gzip')
          return await search(await spool(gunzipped(content, budget), scratch), depth + 1);
        if (container === 'zip') {
          for (const { name, chunks } of await zipEntries(content, budget)) {
            if (subject.isInPath(name) || (await search(await spool(chunks(), scratch), depth + 1)))
              return true;
          }
          return false;
        }
      } catch (error) {
        // Its compressed bytes would hide the value, and the file would pass for clean.
        if (error instanceof SqlError && error.kind === 'Out of Memory')
          throw new CrisolError(OUT_OF_MEMORY, { cause: error });
        // What cannot be unpacked is searched as it lies.
        if (
          !(
            error instanceof Rejection ||
            error instanceof SqlError ||
            codeOf(error)?.startsWith('Z_')
          )
        )
          throw error;
      }
      return subject.isDistinctive && inText(content, subject);
    }
    return search(bytes, 0);
  });
}

function inText(bytes: Bytes, subject: Subject): boolean {
  const overlap = 4 * subject.value.length + 16;
  for (let start = 0; start < bytes.size; start += CHUNK_BYTES) {
    const chunk = bytes.read(start, start + CHUNK_BYTES + overlap);
    if (ENCODINGS.some((encoding) => subject.isQuotedIn(chunk.toString(encoding)))) return true;
    // Big-endian UTF-16 is little-endian from its second byte on, as far as Latin text goes.
    if (chunk.includes(0) && subject.isQuotedIn(chunk.toString('utf16le', 1))) return true;
  }
  return false;
}

/** As much as there is of a file that was cut short. */
async function* gunzipped(bytes: Bytes, budget: UnpackBudget): AsyncGenerator<Buffer> {
  const gunzip = createGunzip({ finishFlush: constants.Z_SYNC_FLUSH });
  for await (const chunk of pipeline(Readable.from(chunksOf(bytes)), gunzip, () => {})) {
    budget.spend(chunk.length);
    yield chunk;
  }
}

async function inParquet(workspace: Workspace, path: string, subject: Subject): Promise<boolean> {
  const file = sql`read_parquet(${filePath(path)}, hive_partitioning = false)`;
  return workspace.session(async (session) => {
    const columns = await session.rows<{ name: string }>(
      sql`SELECT column_name AS name FROM (DESCRIBE FROM ${file})`,
    );
    for (const { name } of columns) {
      if (!subject.isDistinctive && headerKey(name) !== headerKey(subject.column)) continue;
      const cells = await session.rows<{ text: string }>(sql`
        SELECT DISTINCT text FROM (SELECT ${ident(name)}::VARCHAR AS text FROM ${file})
        WHERE contains(lower(text), lower(${subject.value}))`);
      if (
        cells.some(({ text }) =>
          subject.isDistinctive ? subject.isQuotedIn(text) : subject.is(text),
        )
      )
        return true;
    }
    return false;
  });
}
