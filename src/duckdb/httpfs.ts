import { CrisolError, messageOf } from '../errors.ts';
import { officialHttpfs, ownHttpfs } from './httpfs-file.ts';
import type { Session } from './session.ts';
import { type Sql, sql } from './sql.ts';

export interface S3Credentials {
  region: string;
  /** Of an S3-compatible service. */
  endpoint: URL | undefined;
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
}

/** DuckDB's own size of a part of an upload, and S3's limit on their number. */
const [PART_BYTES, MOST_PARTS] = [80e6, 10_000];

/**
 * Loads the file that `CRISOL_HTTPFS` names, or else the official build. The instance must not be
 * confined yet.
 */
export async function loadHttpfs(session: Session, memoryBytes = Infinity): Promise<void> {
  const { platform } = await session.row<{ platform: string }>(sql`PRAGMA platform`);
  const own = process.env.CRISOL_HTTPFS;
  const path = await (own
    ? ownHttpfs(own, platform)
    : officialHttpfs(platform, 'set CRISOL_HTTPFS to its path'));
  await session.run(sql`LOAD ${path}`).catch((cause: unknown) => {
    const fix = own
      ? 'Set CRISOL_HTTPFS to a build that suits this machine'
      : 'Delete it, and it is fetched again';
    throw new CrisolError(`${path} could not be loaded: ${messageOf(cause)}\n${fix}.`, { cause });
  });
  // On loading, httpfs copies the environment's keys into settings, which any query could read. A
  // secret hides them.
  await session.run(sql`
    SET allow_unsigned_extensions = false;
    SET allow_persistent_secrets = false;
    SET GLOBAL s3_access_key_id = '';
    SET GLOBAL s3_secret_access_key = '';
    SET GLOBAL s3_session_token = '';
    SET GLOBAL http_retries = 6`);
  // What DuckDB reads from a lake never changes. Otherwise each statement would ask again for the
  // size of each file, on a new connection, before it used the bytes that it already has.
  await session.run(sql`SET GLOBAL enable_http_metadata_cache = true`);
  // Writing even one row takes the memory for a whole part, whose size follows from this setting.
  const partBytes = Math.ceil(Math.min(PART_BYTES, memoryBytes / 8));
  await session.run(sql`SET GLOBAL s3_uploader_max_filesize = ${`${partBytes * MOST_PARTS}B`}`);
}

export function s3Secret({
  region,
  endpoint,
  accessKeyId,
  secretAccessKey,
  sessionToken,
}: S3Credentials): Sql {
  const service = endpoint
    ? sql`ENDPOINT ${endpoint.host + endpoint.pathname.replace(/\/$/, '')},
      USE_SSL ${endpoint.protocol === 'https:'}`
    : sql`ENDPOINT ${`s3.${region}.amazonaws.com${region.startsWith('cn-') ? '.cn' : ''}`}`;
  // Path style also suits a bucket with dots in its name, which no wildcard certificate covers.
  return sql`CREATE OR REPLACE TEMPORARY SECRET lake (TYPE s3, REGION ${region}, ${service},
    URL_STYLE 'path', KEY_ID ${accessKeyId}, SECRET ${secretAccessKey},
    SESSION_TOKEN ${sessionToken ?? ''})`;
}
