// Turns a JSON file into Parquet with bare DuckDB, and prints its rows and units.
// usage: read-json.mjs IN OUT
import { DuckDBInstance } from '@duckdb/node-api';
import { quote } from '../../samples/generator.mjs';

const [input, output] = process.argv.slice(2).map(quote);
const db = await (await DuckDBInstance.create()).connect();
await db.run(`COPY (FROM read_json(${input})) TO ${output}`);
const totals = await db.runAndReadAll(`SELECT count(*), sum(quantity) FROM ${output}`);
console.log(totals.getRows()[0].join(' '));
