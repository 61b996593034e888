import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { sql, verbatim } from '../../src/duckdb/sql.ts';
import { fileStatistics } from '../../src/lake/delta/statistics.ts';
import { Workspace } from '../../src/lake/tasks/workspace.ts';
import { FolderStore } from '../../src/storage/folder/folder-store.ts';
import { mediumOf } from '../../src/storage/open-store.ts';
import { tempFolder } from '../support/project.ts';

const folder = join(tempFolder(), 'odd [name]');
const workspace = new Workspace(new FolderStore(folder));
afterAll(() => workspace.close());
let files = 0;

/** Writes each group of values as a row group of one file, and gives `work` the file's statistics. */
async function withStatistics(type, groups, work) {
  mediumOf(workspace.store.root).prepareFolder(workspace.store.root);
  const path = join(folder, `${files++}.parquet`);
  const stored = verbatim(type === 'TIMESTAMP' ? 'TIMESTAMPTZ' : type);
  return (await workspace.database()).session(async (session) => {
    await session.run(sql`
      CREATE TABLE t AS SELECT CAST(values[1 + i % len(values)] AS ${stored}) AS v
      FROM (VALUES ${groups.map((values, at) => sql`(${at}, [${values}]::VARCHAR[])`)}) g(n, values), range(2048) r(i)
      ORDER BY n;
      COPY t TO ${path} (ROW_GROUP_SIZE 2048)`);
    const [stats] = await fileStatistics(session, [{ name: 'v', type }], [path]);
    return work(stats, session, stored);
  });
}

const statisticsOf = (type, ...groups) => withStatistics(type, groups, (stats) => stats);
const integers = (bits) => fc.bigInt(-(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n).map(String);
const decimals = (precision, scale) =>
  fc.bigInt(1n - 10n ** BigInt(precision), 10n ** BigInt(precision) - 1n).map((value) => {
    const digits = String(value < 0n ? -value : value).padStart(scale + 1, '0');
    return `${value < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
  });
const times = fc
  .date({
    min: new Date('0001-01-01'),
    max: new Date('9999-12-31T23:59:59.999Z'),
    noInvalidDate: true,
  })
  .map((time) => time.toISOString());
const awkward = fc.constantFrom(
  'a',
  'z',
  '\x7f',
  '"',
  '\\',
  '\0',
  'é',
  '\ud7ff',
  '\uffff',
  '😀',
  '\u{10ffff}',
);

const VALUES = {
  BOOLEAN: fc.boolean().map(String),
  TINYINT: integers(8n),
  SMALLINT: integers(16n),
  INTEGER: integers(32n),
  BIGINT: integers(64n),
  FLOAT: fc.float().map(String),
  DOUBLE: fc.double().map(String),
  'DECIMAL(4,4)': decimals(4, 4),
  'DECIMAL(12,2)': decimals(12, 2),
  'DECIMAL(38,6)': decimals(38, 6),
  VARCHAR: fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.string({ unit: awkward, minLength: 30, maxLength: 40 }),
    fc.string({ minLength: 250, maxLength: 270 }),
  ),
  DATE: times.map((time) => time.slice(0, 10)),
  TIMESTAMP: fc
    .tuple(times, fc.constantFrom('000', '001', '999'))
    .map(([time, micros]) => time.replace('Z', micros)),
};

test.each(Object.entries(VALUES))('the bounds of %s hold every value', async (type, value) => {
  let bounded = 0;
  const groups = fc.array(fc.array(fc.option(value), { minLength: 1, maxLength: 3 }), {
    minLength: 1,
    maxLength: 3,
  });
  const property = fc.asyncProperty(groups, (values) =>
    withStatistics(type, values, async (stats, session, stored) => {
      const parsed = JSON.parse(stats);
      expect(parsed.numRecords).toBe(2048 * values.length);
      if (!parsed.minValues) return expect(Object.keys(parsed)).toEqual(['numRecords']);
      // Taken from the text, since parsing would round a long number.
      const bound = (name) => {
        const parsedBound = parsed[name].v ?? null;
        const text =
          typeof parsedBound === 'number' ? stats.match(`"${name}":{"v":(.*?)}`)[1] : parsedBound;
        return sql`CAST(${text} AS ${stored})`;
      };
      const found = await session.row(sql`
        SELECT count_if(v IS NULL)::INTEGER AS nulls,
          count_if(v IS NOT NULL AND (v BETWEEN ${bound('minValues')} AND ${bound('maxValues')}) IS NOT TRUE)::INTEGER AS outside
        FROM t`);
      expect(found).toEqual({ nulls: parsed.nullCount.v, outside: 0 });
      bounded++;
    }),
  );
  await fc.assert(property, { numRuns: 20, seed: 1 });
  expect(bounded).toBeGreaterThan(5);
});

test.each([
  ['BIGINT', ['9007199254740993', '-9'], ['10'], '-9', '9007199254740993'],
  ['DECIMAL(2,2)', ['-0.5'], ['0.25'], '-0.50', '0.25'],
  ['FLOAT', ['0'], ['0.1'], '-0.0', '1.0000000149011612e-1'],
  ['VARCHAR', ['a'.repeat(40)], ['b'.repeat(40)], `"${'a'.repeat(32)}"`, `"${'b'.repeat(31)}c"`],
  [
    'TIMESTAMP',
    ['1969-12-31 23:59:59.9999'],
    ['2026-01-31 23:59:59.9991'],
    '"1969-12-31T23:59:59.999Z"',
    '"2026-02-01T00:00:00.000Z"',
  ],
])('the bounds of %s are as tight as Delta allows', async (type, first, second, min, max) => {
  expect(await statisticsOf(type, first, [null], second)).toBe(
    `{"numRecords":6144,"minValues":{"v":${min}},"maxValues":{"v":${max}},"nullCount":{"v":2048}}`,
  );
});

test.each([
  ['DOUBLE', 'nan'],
  ['DOUBLE', '-inf'],
  ['FLOAT', 'inf'],
  ['DATE', 'infinity'],
  ['DATE', '12000-01-01'],
  ['DATE', '0044-03-15 (BC)'],
  ['TIMESTAMP', '9999-12-31 23:59:59.999999'],
  ['VARCHAR', '😀'.repeat(40)],
])('a file with the %s %s has only its row count', async (type, value) => {
  const ordinary = /DATE|TIME/.test(type) ? '2026-01-01' : '1';
  expect(await statisticsOf(type, [ordinary], [ordinary, value])).toBe('{"numRecords":4096}');
});
