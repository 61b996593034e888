// The floor: an example as a bare DuckDB script, with default parameters and no logs, checks or
// bookkeeping. usage: main.mjs EXAMPLE IN OUT
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { quote } from '../../../samples/generator.mjs';
import { customerFeatures } from './customer-features.mjs';
import { iowaLiquor } from './iowa-liquor.mjs';
import { onlineRetail } from './online-retail.mjs';

const [example, input, out] = process.argv.slice(2);
const build = {
  'online-retail': onlineRetail,
  'customer-features': customerFeatures,
  'iowa-liquor': iowaLiquor,
}[example];

mkdirSync(out, { recursive: true });
const instance = await DuckDBInstance.create(':memory:', {
  temp_directory: join(out, '_spill'),
  partitioned_write_max_open_files: '1000',
});
const db = await instance.connect();
const run = (sql) => db.run(sql);
const keep = (name, query) => run(`CREATE TABLE ${name} AS ${query}`);

// Writes OUT/<layer>/<table>/ and makes it the view <layer>.<table>. A bronze table is one file in
// the order read, so its file_row_number (_seq) says which of two rows came later.
async function save(name, query, partitionBy) {
  const [layer, table] = name.split('.');
  const dir = join(out, layer, table);
  rmSync(dir, { recursive: true, force: true });
  mkdirSync(dir, { recursive: true });
  await run(`
    SET preserve_insertion_order = ${layer === 'bronze'};
    COPY (${query}) TO ${partitionBy ? `${quote(dir)} (FORMAT parquet, PARTITION_BY (${partitionBy}))` : quote(join(dir, 'data.parquet'))};
    SET preserve_insertion_order = false;
    CREATE SCHEMA IF NOT EXISTS ${layer};
    CREATE VIEW ${name} AS SELECT * ${layer === 'bronze' ? ', file_row_number AS _seq' : ''} FROM read_parquet(${quote(join(dir, '**/*.parquet'))})`);
}

await build({ run, save, keep }, input);
db.closeSync();
instance.closeSync();
