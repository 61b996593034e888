import { decompress } from 'fzstd';
import { type DecodedArray, parquetMetadata, parquetRead } from 'hyparquet';
import { dayNumbered } from '../../../periods.ts';

/** Each row's value is `values[codes[row]]`. */
export interface KeyColumn {
  codes: Uint32Array;
  values: (string | null)[];
}

/**
 * A bigint counts units of 10 to the power of minus `scale`. A column holds bigints or doubles,
 * never both.
 */
export interface NumberColumn {
  values: (bigint | number | null)[];
  scale: number;
}

export interface DataSet {
  rows: number;
  keys: Map<string, KeyColumn>;
  numbers: Map<string, NumberColumn>;
}

export async function decodeDataSet(file: ArrayBuffer): Promise<DataSet> {
  const metadata = parquetMetadata(file);
  const fields = metadata.schema.slice(1);
  const dates = fields.filter((field) => field.converted_type === 'DATE').map(({ name }) => name);
  for (const field of fields) {
    // The reader would round decimals to doubles, and lose far dates. Without their type, they come
    // as they are stored.
    if (field.converted_type === 'DECIMAL' || field.converted_type === 'DATE')
      Object.assign(field, { converted_type: undefined, logical_type: undefined });
  }
  const rows = Number(metadata.num_rows);
  const columns = new Map(fields.map(({ name }) => [name, new Array<unknown>(rows)]));
  const take = (name: string, start: number, chunk: DecodedArray): void => {
    const column = columns.get(name) ?? [];
    for (let index = 0; index < chunk.length; index++) column[start + index] = chunk[index];
  };
  await parquetRead({
    file,
    metadata,
    compressors: { ZSTD: (input, length) => decompress(input, new Uint8Array(length)) },
    onChunk: ({ columnName, rowStart, columnData }) => take(columnName, rowStart, columnData),
  });
  const dataSet: DataSet = { rows, keys: new Map(), numbers: new Map() };
  for (const { name, scale = 0 } of fields) {
    const cells = columns.get(name) ?? [];
    const textOf = dates.includes(name)
      ? (days: unknown): string => dayNumbered(Number(days))
      : String;
    if (name.startsWith('key')) dataSet.keys.set(name, dictionaryCoded(cells, textOf));
    else dataSet.numbers.set(name, { values: cells.map(numberOf), scale });
  }
  return dataSet;
}

export function keyColumn({ keys }: DataSet, field: string): KeyColumn {
  const column = keys.get(field);
  if (!column) throw new Error(`The data set has no ${field}.`);
  return column;
}

function dictionaryCoded(cells: readonly unknown[], textOf: (cell: unknown) => string): KeyColumn {
  const known = new Map<unknown, number>();
  const codes = new Uint32Array(cells.length);
  for (let row = 0; row < cells.length; row++) {
    const cell = cells[row] ?? null;
    let code = known.get(cell);
    if (code === undefined) {
      code = known.size;
      known.set(cell, code);
    }
    codes[row] = code;
  }
  return {
    codes,
    values: [...known.keys()].map((value) => (value === null ? null : textOf(value))),
  };
}

const int128 = new DataView(new ArrayBuffer(16));
const int128Bytes = new Uint8Array(int128.buffer);

/** A DECIMAL(38) is 16 bytes of two's complement, high byte first. */
function numberOf(cell: unknown): bigint | number | null {
  if (!(cell instanceof Uint8Array)) return (cell ?? null) as bigint | number | null;
  int128Bytes.set(cell);
  return (int128.getBigInt64(0) << 64n) | int128.getBigUint64(8);
}
