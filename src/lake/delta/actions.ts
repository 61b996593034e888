// The part of Delta's protocol that Crisol writes: reader version 1, writer version 2. See
// PROTOCOL.md in delta-io/delta.
import * as z from 'zod';
import type { Column } from '../../duckdb/session.ts';
import { tablePrefix } from '../object-keys.ts';
import type { DataFile } from '../tables/manifest.ts';

const Texts = z.record(z.string(), z.string().nullable());

const Protocol = z.object({ minReaderVersion: z.int(), minWriterVersion: z.int() });

const MetaData = z.object({
  id: z.string(),
  format: z.object({ provider: z.string(), options: Texts }),
  schemaString: z.string(),
  partitionColumns: z.array(z.string()),
  createdTime: z.int(),
  configuration: Texts,
});
export type MetaData = z.infer<typeof MetaData>;

const Add = z.object({
  path: z.string(),
  partitionValues: Texts,
  size: z.int(),
  modificationTime: z.int(),
  dataChange: z.boolean(),
  stats: z.string(),
});

const Remove = z.object({ path: z.string(), deletionTimestamp: z.int(), dataChange: z.boolean() });

/** A line of a commit or a row of a checkpoint. One field is set. */
export const Action = z.object({
  commitInfo: z.looseObject({ txnId: z.string().optional() }).nullish(),
  protocol: Protocol.nullish(),
  metaData: MetaData.nullish(),
  add: Add.nullish(),
  remove: Remove.nullish(),
});
export type Action = z.infer<typeof Action>;

export const PROTOCOL: Action = { protocol: { minReaderVersion: 1, minWriterVersion: 2 } };

const DELTA_TYPES: Record<string, string> = {
  BOOLEAN: 'boolean',
  TINYINT: 'byte',
  SMALLINT: 'short',
  INTEGER: 'integer',
  BIGINT: 'long',
  FLOAT: 'float',
  DOUBLE: 'double',
  VARCHAR: 'string',
  BLOB: 'binary',
  DATE: 'date',
  TIMESTAMP: 'timestamp',
};

export function schemaStringOf(columns: readonly Column[]): string {
  const fields = columns.map(({ name, type }) => ({
    name,
    type: deltaTypeOf(type),
    nullable: true,
    metadata: {},
  }));
  return JSON.stringify({ type: 'struct', fields });
}

function deltaTypeOf(type: string): unknown {
  if (type.endsWith('[]'))
    return { type: 'array', elementType: deltaTypeOf(type.slice(0, -2)), containsNull: true };
  const deltaType = type.startsWith('DECIMAL(') ? type.toLowerCase() : DELTA_TYPES[type];
  if (!deltaType) throw new Error(`Delta has no type for ${type}.`);
  return deltaType;
}

/** A data file's path in the log: a URI, relative to the table's folder. */
export function logPathOf(table: string, { objectKey }: DataFile): string {
  return encodeURI(objectKey.slice(tablePrefix(table).length));
}

export function addOf(table: string, file: DataFile, timestamp = 0, dataChange = false): Action {
  const { partition: partitionValues, bytes: size, stats } = file;
  const path = logPathOf(table, file);
  return { add: { path, partitionValues, size, modificationTime: timestamp, dataChange, stats } };
}

export async function* linesOf(pages: AsyncIterable<Action[]>): AsyncGenerator<string> {
  for await (const page of pages)
    yield page.map((action) => `${JSON.stringify(action)}\n`).join('');
}
