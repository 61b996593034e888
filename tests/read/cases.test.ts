import { cpSync, existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { sql, verbatim } from '../../src/duckdb/sql.ts';
import { compilePipeline } from '../../src/pipeline/compile/compile.ts';
import { selectStored } from '../../src/query/scope.ts';
import { smallLake } from '../support/small-lakes.ts';
import { noShared, ROOT, shared, tier } from '../support/tiers.ts';

// Each gives `splitBytes` from the size of the smallest file. A small file is cast in JavaScript
// when it is read whole, while a range of it takes the fast CSV path however short it is.
const WAYS = {
  whole: () => undefined,
  'on the fast path': (bytes) => Math.max(bytes - 1, 1),
  'in split ranges': (bytes) => Math.ceil(bytes / 5) || 1,
};

async function selectFrom(lake, table, list) {
  const workspace = lake.open();
  const { columns, files } = await workspace.lake.manifest(
    (await lake.latest()).tables[table].manifest,
  );
  const rows = await selectStored(workspace.lake, { columns, files });
  const query = sql`SELECT ${verbatim(list)} FROM (${rows}) t ORDER BY t._order`;
  const found = await (await workspace.database()).session((session) => session.rows(query));
  return found.map(Object.values);
}

async function testCase(folder, splitBytesFor) {
  const { columns, options, rows, quarantined, rejected, orRejected } = JSON.parse(
    readFileSync(join(folder, 'case.json'), 'utf8'),
  );
  const declared = Object.fromEntries(columns.map(({ name, ...column }) => [name, column]));
  const pipeline = await compilePipeline({
    declaration: { name: 'c', sources: { things: { match: '**', ...options, columns: declared } } },
    files: {},
  });
  const lake = smallLake();
  const landing = join(lake.folder, 'landing');
  cpSync(join(folder, 'landing'), landing, { recursive: true, preserveTimestamps: true });
  const sizes = readdirSync(landing, { recursive: true })
    .map((name) => statSync(join(landing, name)))
    .flatMap((entry) => (entry.isFile() ? entry.size : []));
  const splitBytes = splitBytesFor(Math.max(Math.min(...sizes), Math.max(...sizes) >> 2));

  const { files, error } = await lake.run(pipeline, splitBytes && { sizes: { splitBytes } });
  expect(error ?? undefined).toBeUndefined();
  const refusals = files.filter(({ outcome }) => outcome === 'rejected');
  if (rejected || (orRejected && refusals.length)) {
    expect(files).toMatchObject([{ outcome: 'rejected' }]);
    for (const word of (rejected ?? orRejected).mentions)
      expect(files[0].detail.toLowerCase()).toContain(word.toLowerCase());
    return;
  }
  expect(refusals).toEqual([]);
  const cells = columns.map(({ name }, at) => `"${name}"::VARCHAR AS c${at}`).join();
  const comparable = (row) =>
    row.map((value, at) => (value && columns[at].type === 'double' ? Number(value) : value));
  const loaded = await selectFrom(lake, 'bronze.things', cells);
  expect(loaded.map(comparable)).toEqual(rows.map(comparable));
  const refused = await selectFrom(lake, 'quarantine.bronze_things', '_line');
  expect([quarantined].flat()).toContain(refused.length);
}

function testCases(folder) {
  const names = readdirSync(folder).filter((name) => existsSync(join(folder, name, 'case.json')));
  for (const name of names) {
    for (const [way, splitBytesFor] of Object.entries(WAYS))
      test(`${name}, ${way}`, () => testCase(join(folder, name), splitBytesFor));
  }
}

describe("the project's cases", () => testCases(join(ROOT, 'tests/cases')));
tier('the reference cases', noShared, () => testCases(shared('cases')));
tier('the second round of reference cases', noShared, () => testCases(shared('cases-2')));
