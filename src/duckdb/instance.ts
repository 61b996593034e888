import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { loadHttpfs, type S3Credentials } from './httpfs.ts';
import { type Requests, startRequestLog } from './request-log.ts';
import { Session } from './session.ts';
import { filePath, sql } from './sql.ts';

export interface DatabaseOptions {
  /** A folder for spilling and for working files. Without one, SQL can reach no file at all. */
  scratch?: string;
  /** The other folders or `s3://` prefixes that SQL may reach. */
  directories?: readonly string[];
  memoryBytes?: number;
  threads?: number;
  /** For `s3://` prefixes. It is asked before each session, since credentials expire. */
  s3?: () => Promise<S3Credentials>;
  /** The requests to S3 are added to this, whenever no session is left at work. */
  requests?: Requests;
}

/**
 * Of one partitioned write: enough for a year of days, and well within Lambda's 1,024 descriptors.
 */
const MAX_OPEN_FILES = 400;

/** Each with what it does wrong in DuckDB 1.5.1. */
const FAULTY_OPTIMIZERS = [
  // Answers min and max over one Parquet file from statistics that hold only 8 bytes of text.
  'statistics_propagation',
  // Fails to plan some windows over a GROUP BY.
  'window_self_join',
  // Loses all the left rows of an ASOF LEFT JOIN of an empty table.
  'empty_result_pullup',
  // Hands a join's Bloom filter to the other side's scan before filling it. A scan under a GROUP BY
  // does not wait for the join, and if it starts just then, it drops rows that match.
  // https://github.com/duckdb/duckdb/issues/22075
  'join_filter_pushdown',
  // Where only the first row_number() of each key is kept, can swap two columns, or give `x` for a
  // column that is `-x` or `upper(x)`.
  'top_n_window_elimination',
  // Takes two joins for the same although they give different columns, and uses one for both.
  'common_subplan',
  // Turns a correlated `a <> b` into IS DISTINCT FROM, which holds for a null.
  'deliminator',
  // Loses rows under ORDER BY with an OFFSET. It prunes only tables in memory, never Parquet.
  'row_group_pruner',
];

/**
 * A DuckDB instance in memory, in UTC, confined to the given folders, in which SQL can download
 * nothing.
 */
export async function startInstance(options: DatabaseOptions): Promise<DuckDBInstance> {
  const { scratch, directories = [], memoryBytes, threads, s3, requests } = options;
  const instance = await DuckDBInstance.create(':memory:', {
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
    allow_community_extensions: 'false',
    allow_unsigned_extensions: String(Boolean(s3 && process.env.CRISOL_HTTPFS)),
    preserve_insertion_order: 'false',
    disabled_optimizers: FAULTY_OPTIMIZERS.join(),
    // When DuckDB 1.5.1 sorts the values of several groups together, it numbers the groups in 16
    // bits. An ordered window aggregate over a million partitions then gives them each other's
    // results. This sorts each group alone. https://github.com/duckdb/duckdb/issues/24985
    ordered_aggregate_threshold: '1',
    // The system already keeps local files in memory.
    enable_external_file_cache: String(Boolean(s3)),
    temp_directory: scratch ? join(scratch, `spill-${randomUUID()}`) : '',
    ...(memoryBytes && { memory_limit: `${Math.floor(memoryBytes)}B` }),
    ...(threads && { threads: String(threads) }),
  });
  // A path is checked before its pattern characters are resolved, so each folder is also allowed as
  // escaped.
  const allowed = scratch ? [scratch, ...directories] : directories;
  const connection = await instance.connect();
  try {
    if (s3) await loadHttpfs(new Session(connection), memoryBytes);
    if (s3 && requests) await startRequestLog(new Session(connection));
    // DuckDB 1.5.1's loop join for an ASOF JOIN of few rows can end in an internal error.
    await new Session(connection).run(sql`
        SET GLOBAL TimeZone = 'UTC';
        SET GLOBAL asof_loop_join_threshold = 0;
        SET GLOBAL partitioned_write_max_open_files = ${MAX_OPEN_FILES};
        SET allowed_directories = [${allowed.flatMap((folder) => [folder, filePath(folder)])}];
        SET enable_external_access = false;
        SET allowed_configs = ['memory_limit', 'max_memory'];
        SET lock_configuration = true`);
  } finally {
    connection.closeSync();
  }
  return instance;
}
