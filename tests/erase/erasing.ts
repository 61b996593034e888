import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect } from 'vitest';
import { eraseFromLake } from '../../src/commands/erase/erase.ts';
import { verifyLake } from '../../src/commands/releases/verify.ts';
import { filePath, sql } from '../../src/duckdb/sql.ts';
import { bufferBytes } from '../../src/ingest/formats/bytes.ts';
import { zipEntries } from '../../src/ingest/formats/zip.ts';
import { compilePipeline } from '../../src/pipeline/compile/compile.ts';
import { smallLake } from '../support/small-lakes.ts';
import { sorted } from '../support/sorted.ts';

export const WHO = 'leaves@example.com';
export const OTHER = 'stays@example.com';
export const COLUMNS = {
  id: { type: 'integer' },
  email: { type: 'text' },
  amount: { type: 'decimal(12,3)' },
};
export const csv = (...rows) => ['id,email,amount', ...rows, ''].join('\n');

export function pipelineOf(source = {}, { sources, ...rest } = {}, files = {}) {
  const orders = { match: 'orders*', onSameName: 'replace', columns: COLUMNS, ...source };
  return compilePipeline({
    declaration: { name: 'shop', sources: { orders, ...sources }, ...rest },
    files,
  });
}

/** A small lake that runs one pipeline. */
export function lakeOf(pipeline) {
  const lake = smallLake();
  return {
    ...lake,
    async load(files = {}, options = {}) {
      lake.drop(files);
      return lake.run(pipeline, options);
    },
    erase: ({ around, ...request } = {}) =>
      eraseFromLake(
        lake.open(around),
        { column: 'email', value: WHO, quietMs: 0, ...request },
        pipeline.sources,
      ),
    ids: async () =>
      (await lake.tables(['bronze.orders']))['bronze.orders']
        .map(({ id }) => id)
        .sort((a, b) => a - b),
    holders: (text = WHO) => holdersIn(lake, text),
    expectVerified: async () =>
      expect(await verifyLake(lake.open())).toMatchObject({ ok: true, problems: [] }),
  };
}

/** Every column of every other row, lineage too, is to stay as it was. */
export function without(
  tables,
  isErased = (row) => JSON.stringify(row).toLowerCase().includes(WHO),
) {
  const kept = Object.entries(tables).map(([name, rows]) => [
    name,
    sorted(rows.filter((row) => !isErased(row))),
  ]);
  return Object.fromEntries(kept);
}

/**
 * The files of a lake that hold a text, by a search that shares nothing with the product's but its
 * unzipping.
 */
async function holdersIn(lake, text) {
  const workspace = lake.open();
  async function holds(bytes) {
    const magic = bytes.toString('latin1', 0, 4);
    if (magic.startsWith('\x1f\x8b')) return holds(gunzipSync(bytes, { finishFlush: 2 }));
    if (magic === 'PK\x03\x04') {
      for (const { chunks } of await zipEntries(bufferBytes(bytes), { spend() {} })) {
        for await (const chunk of chunks()) if (await holds(chunk)) return true;
      }
    }
    if (magic === 'PAR1' && bytes.length > 12) {
      return workspace.withScratch(async (folder) => {
        writeFileSync(join(folder, 'copy'), bytes);
        const query = sql`SELECT t::VARCHAR AS line FROM read_parquet(${filePath(join(folder, 'copy'))}) t`;
        const rows = await (await workspace.database()).session((session) => session.rows(query));
        return holds(Buffer.from(JSON.stringify(rows)));
      });
    }
    const seen = bytes.toString('latin1').replaceAll('\0', '').toLowerCase();
    return [text, encodeURIComponent(text), encodeURIComponent(encodeURIComponent(text))].some(
      (form) => seen.includes(form.toLowerCase()),
    );
  }
  const found = [];
  for (const name of readdirSync(lake.folder, { recursive: true }).sort()) {
    const path = join(lake.folder, name);
    if (
      (await holds(Buffer.from(name))) ||
      (statSync(path).isFile() && (await holds(readFileSync(path))))
    )
      found.push(name);
  }
  return found;
}
