import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { columnLineage } from '../../src/pipeline/analyse/lineage.ts';
import { openChoices } from '../../src/pipeline/analyse/open-choices.ts';
import { readQuery } from '../../src/pipeline/analyse/plan/read-query.ts';
import { printQuery, whyUnprintable } from '../../src/pipeline/analyse/print/print-query.ts';
import { proveIncremental } from '../../src/pipeline/analyse/slicing/prove-incremental.ts';
import { sliceKeys } from '../../src/pipeline/analyse/slicing/slice-keys.ts';
import { inTermsOfOptions, stagedSql } from '../../src/pipeline/analyse/stages.ts';
import { compilePipeline } from '../../src/pipeline/compile/compile.ts';
import { sqlTypeOf } from '../../src/pipeline/declare/value-type.ts';
import { historyOf } from '../../src/pipeline/history.ts';
import { loadPipeline } from '../../src/pipeline/load/load.ts';
import { noShared, ROOT, shared, tier } from '../support/tiers.ts';
import { withCatalog } from './catalog.ts';

/**
 * Each stored table's query with its options. With `viewsAsTables`, a view is an empty table, as
 * lineage needs.
 */
function queriesOf(pipeline, { viewsAsTables = false } = {}) {
  const params = Object.entries({ ...pipeline.params, process_date: { type: 'date' } }).map(
    ([name, { type, default: value }]) =>
      `SET VARIABLE "${name}" = '${value ?? '2024-01-01'}'::${sqlTypeOf(type)}`,
  );
  const tables = pipeline.tables.map(({ name, kind, columns, recipe }) =>
    kind === 'view' && !viewsAsTables
      ? `CREATE VIEW ${name} AS ${recipe.sql}\n`
      : `CREATE TABLE ${name} (${columns.map((column) => `"${column.name}" ${column.type}`)})`,
  );
  return withCatalog(
    [...params, ...pipeline.macros, ...tables].join(';'),
    async ({ session, columnsOf }) => {
      const found = new Map();
      for (const { name, columns, recipe } of pipeline.tables.filter(
        ({ kind }) => kind === 'table',
      )) {
        const { text } = stagedSql(name, recipe, (rows) => historyOf(rows, recipe, []));
        const query = await readQuery(
          session,
          text,
          columns.map((column) => column.name),
        );
        expect(whyUnprintable(query), name).toBeUndefined();
        expect(await columnsOf(printQuery(query).text), name).toEqual(await columnsOf(text));
        found.set(name, { query, recipe, slicing: inTermsOfOptions(sliceKeys(query), recipe) });
      }
      return found;
    },
  );
}

test.each(['bike-store', 'customer-features', 'iowa-liquor', 'online-retail'])(
  'the keys that %s states are proved, and no table of it leaves a plain choice open',
  async (example) => {
    for (const [name, { query, recipe, slicing }] of await queriesOf(
      await loadPipeline(join(ROOT, 'examples', example)),
    )) {
      expect(
        openChoices(query).filter(({ isPlain }) => isPlain),
        name,
      ).toEqual([]);
      if (recipe.trackChanges?.snapshots) expect(slicing.keys, name).toEqual([]);
      if (!recipe.incremental) continue;
      const { by, from } = recipe.incremental;
      expect(proveIncremental(slicing, by, Object.keys(from)), name).toHaveProperty('keys');
    }
  },
);

tier('the SQL corpus', noShared, () => {
  const headers = new Map();
  let pipeline;
  let tables;
  const saying = (word) =>
    [...headers].flatMap(([name, text]) =>
      [...text.matchAll(new RegExp(`^-- ${word}:(.*)$`, 'gm'))].map((line) => [
        name,
        line[1].trim(),
      ]),
    );

  beforeAll(async () => {
    const { sources } = await import(shared('sql-corpus', 'domain.mjs'));
    const files = { 'macros.sql': readFileSync(shared('sql-corpus', 'macros.sql'), 'utf8') };
    const options = {};
    for (const folder of ['views', 'tables']) {
      for (const file of readdirSync(shared('sql-corpus', folder))) {
        const name = `silver.${file.slice(0, -4)}`;
        files[`silver/${file}`] = readFileSync(shared('sql-corpus', folder, file), 'utf8');
        if (folder === 'views') options[name] = { view: true };
        else headers.set(name, files[`silver/${file}`]);
      }
    }
    pipeline = await compilePipeline({
      declaration: { name: 'corpus', sources, tables: options },
      files,
    });
    tables = await queriesOf(pipeline);
  });

  test('each table to be updated in part has a key whose lookups a new day leaves alone', () => {
    const names = saying('update').filter(([, how]) => how === 'part');
    const isStill = (table) =>
      ['bronze.customers', 'bronze.products', 'bronze.rates'].includes(table);
    const hasKey = ([name]) =>
      tables
        .get(name)
        .slicing.keys.some((key) => key.by && Object.keys(key.lookups).every(isStill));
    expect(names.length).toBeGreaterThan(25);
    expect(names.filter((name) => !hasKey(name))).toEqual([]);
  });

  test('no false assertion is proved, and each is told what stands in its way', () => {
    const obstacles = saying('assert').map(([name, json]) => {
      const { by, from } = JSON.parse(json);
      const inputs = Array.isArray(from) ? from : Object.keys(from);
      return [
        name.slice('silver.'.length),
        proveIncremental(tables.get(name).slicing, by, inputs).obstacle,
      ];
    });
    expect(Object.fromEntries(obstacles)).toEqual({
      biggest_orders: expect.stringContaining('LIMIT'),
      customer_first_day: expect.stringContaining('GROUP BY (customer_id)'),
      customer_share_of_sales: expect.stringContaining('also read'),
      day_share_of_channel: expect.stringContaining('sum() goes by channel'),
      first_orders: expect.stringContaining('row_number() goes by customer_id'),
      last_payments: expect.stringContaining('DISTINCT ON goes by order_id'),
      new_buyers_daily: expect.stringContaining('also read'),
      order_position_for_customer: expect.stringContaining('rank() goes by customer_id'),
      repeat_purchases: expect.stringContaining('also read'),
      sales_year_on_year: expect.stringContaining('does not match on day'),
      takings_to_date: expect.stringContaining('sum() goes by method'),
      takings_trailing_week: expect.stringContaining('also read'),
    });
  });

  test('every line of lineage is matched', async () => {
    const direct = await queriesOf(pipeline, { viewsAsTables: true });
    expect(saying('lineage').length).toBeGreaterThan(20);
    for (const [name, line] of saying('lineage')) {
      const [column, from] = line.split('<-').map((side) => side.trim());
      const found = columnLineage(direct.get(name).query).find((one) => one.name === column);
      expect(
        found.from.map((one) => `${one.table}.${one.column}`).sort(),
        `${name}.${column}`,
      ).toEqual(
        from
          .split(/\s*,\s*/)
          .filter(Boolean)
          .sort(),
      );
    }
  });
});
