import { existsSync, readdirSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { rowsOf } from '../support/lake-rows.ts';
import { crisol, makeProject, tempFolder } from '../support/project.ts';
import { rowXml, workbookOf, zipOf } from './workbook.ts';

const MIB = 2 ** 20;

/** Runs the command with a small heap, and gives its files by name and its peak memory. */
async function runCapped(types, files, env = {}) {
  const landing = Object.fromEntries(
    Object.entries(files).map(([name, content]) => [`lake/landing/${name}`, content]),
  );
  const columns = Object.fromEntries(Object.entries(types).map(([name, type]) => [name, { type }]));
  const project = makeProject({ sources: { things: { match: '**', columns } } }, landing);
  for (const path of Object.keys(landing)) utimesSync(join(project, path), 1e9, 1e9);
  const meter = join(project, 'meter.mjs');
  writeFileSync(
    meter,
    "process.on('exit', () => console.error('peak', process.resourceUsage().maxRSS));",
  );
  const NODE_OPTIONS = `--max-old-space-size=200 --import ${pathToFileURL(meter)}`;
  const { stdout, stderr } = await crisol(['run', '--json', '--project', project], {
    env: { ...process.env, ...env, NODE_OPTIONS },
  });
  expect(stdout, stderr).toContain('"files"');
  const reports = Object.fromEntries(JSON.parse(stdout).files.map((file) => [file.path, file]));
  return { project, reports, peakMib: Number(/peak (\d+)/.exec(stderr)[1]) / 1024 };
}

/** Gzip members may follow one another, so a large one costs no time to make. */
const repeatedGzip = (head, text, times) =>
  Buffer.concat([gzipSync(head), ...Array(times).fill(gzipSync(text))]);

test('each limit is a clear refusal, within a small memory', async () => {
  const lying = await zipOf({ 'a.csv': 'id,name\n1,a\n' });
  lying.writeUInt32LE(2 ** 31, lying.indexOf('PK\x01\x02') + 24);
  const entries = await zipOf({ 'a.csv': 'id\n' });
  for (const offset of [8, 10])
    entries.writeUInt16LE(10_001, entries.indexOf('PK\x05\x06') + offset);
  const longCell = 'x'.repeat(9 * MIB);
  const refusals = {
    'line.csv': [`id,name\n1,${longCell}\n`, /line 2 is longer than the limit of 8 MiB/],
    'no-line-end.gz': [repeatedGzip('id', 'x'.repeat(MIB), 300), /longer than the limit of 8 MiB/],
    'cell.json': [`[{"id":1,"name":"${longCell}"}]`, /longer than the limit of 8 MiB/],
    'cell.jsonl': [
      `{"id":1}\n{"id":2}\n{"id":3,"name":"${longCell}"}\n`,
      /line 3 is longer than the limit of 8 MiB/,
    ],
    'cell.xlsx': [
      await workbookOf({
        A: [
          ['id', 'name'],
          [1, longCell],
        ],
      }),
      /longer than the limit of 8 MiB/,
    ],
    'columns.csv': [`id${',c'.repeat(20_000)}\n`, /more columns than the limit of 16,384/],
    'keys.json': [
      JSON.stringify(Array.from({ length: 20_000 }, (_, id) => ({ id, [`k${id}`]: 1 }))),
      /more than 16,384 different keys/,
    ],
    'deep.json': [`[{"id":1,"name":${'['.repeat(100_000)}`, /deeper than the limit of 64/],
    'bomb.gz': [
      repeatedGzip('id,name\n', '0'.repeat(8 * MIB), 100),
      /unpacks to more than 512 MiB/,
    ],
    'bomb.zip': [lying, /unpacks to more than 512 MiB/],
    'entries.zip': [entries, /more entries than the limit of 10,000/],
    'nested.gz': [gzipSync(gzipSync(gzipSync(gzipSync('id\n1\n')))), /packed more than 3 times/],
    'rows.gz': [repeatedGzip('id,name\n', '1,\n'.repeat(MIB), 17), /more than 16,777,216 rows/],
  };
  const files = Object.fromEntries(
    Object.entries(refusals).map(([name, [content]]) => [name, content]),
  );
  const { reports, peakMib } = await runCapped(
    { id: 'integer', name: 'text' },
    { ...files, 'good.csv': `id,name\n1,${'x'.repeat(7 * MIB)}\n` },
  );
  for (const [name, [, message]] of Object.entries(refusals))
    expect(reports[name].detail, name).toMatch(message);
  expect(reports['good.csv'].accounting.loaded).toBe(1);
  expect(peakMib).toBeLessThan(1024);
});

test("a zip entry's name is only a label", async () => {
  const folder = tempFolder();
  const zip = await zipOf({ 'AA/AA/escaped.csv': 'id\n1\n' });
  const bytes = Buffer.from(zip.toString('latin1').replaceAll('AA/AA/', '../../'), 'latin1');
  const { project } = await runCapped(
    { id: 'integer' },
    { 'a.zip': bytes },
    { TMPDIR: folder, TEMP: folder },
  );
  expect(await rowsOf(project, 'SELECT _sheet FROM bronze.things')).toEqual([
    ['../../escaped.csv'],
  ]);
  const written = [folder, project].flatMap((root) => readdirSync(root, { recursive: true }));
  expect(written.filter((path) => path.includes('escaped'))).toEqual([]);
  expect(existsSync(join(folder, '../escaped.csv'))).toBe(false);
});

test('a workbook of 500,000 rows loads within 1 GB', async () => {
  function* xml(open, item, close) {
    yield Buffer.from(open);
    for (let first = 0; first < 500_000; first += 1000) {
      yield Buffer.from(Array.from({ length: 1000 }, (_, at) => item(first + at)).join(''));
    }
    yield Buffer.from(close);
  }
  const row = (id) =>
    rowXml([id, { xml: `<c t="s"><v>${id}</v></c>` }, id / 100, 45_000 + (id % 365)]);
  const sheet = Readable.from(
    xml(
      `<worksheet><sheetData>${rowXml(['id', 'name', 'price', 'day'])}`,
      row,
      '</sheetData></worksheet>',
    ),
  );
  const strings = Readable.from(
    xml('<sst>', (id) => `<si><t>Customer number ${id}</t></si>`, '</sst>'),
  );
  const columns = { id: 'integer', name: 'text', price: 'decimal(8,2)', day: 'date' };
  const { project, peakMib } = await runCapped(columns, {
    'a.xlsx': await workbookOf({ A: sheet }, { strings }),
  });
  const query =
    "SELECT count(*)::INT FROM bronze.things WHERE name = 'Customer number ' || id AND price * 100 = id";
  expect(await rowsOf(project, query)).toEqual([[500_000]]);
  expect(peakMib).toBeLessThan(950);
});
