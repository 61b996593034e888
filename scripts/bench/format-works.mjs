// Times a whole run on one large workbook, and on one large JSON file, against the fastest program
// that only reads that file.
import { createWriteStream, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createJiti } from 'jiti';
import { BenchLake } from './bench-lake.mjs';
import { measure, measureNode, median } from './measure.mjs';

const load = (path) => createJiti(import.meta.url).import(path);

const COLUMNS = {
  invoice: 'integer',
  stock_code: 'text',
  description: 'text',
  quantity: 'integer',
  sold_at: 'timestamp',
  price: 'decimal(12,2)',
  customer: 'integer',
  country: 'text',
};
const COUNTRIES = ['United Kingdom', 'Germany', 'France', 'España', 'Netherlands', 'Portugal'];

export const FORMAT_WORKS = {
  workbook: (bench) =>
    pair(bench, {
      file: 'sales.xlsx',
      rows: 300_000,
      write: writeWorkbook,
      peer: calamine,
      most: 1.5,
    }),
  json: (bench) =>
    pair(bench, { file: 'sales.json', rows: 513_000, write: writeJson, peer: readJson, most: 3 }),
};

async function pair({ folder, repeats, board }, { file, rows, write, peer, most }) {
  const [input, project] = [join(folder, 'input'), join(folder, 'project')];
  for (const path of [input, project]) mkdirSync(path);
  const columns = Object.fromEntries(
    Object.entries(COLUMNS).map(([name, type]) => [name, { type }]),
  );
  const declaration = { name: 'formats', sources: { sales: { match: 'sales.*', columns } } };
  writeFileSync(join(project, 'pipeline.ts'), `export default ${JSON.stringify(declaration)};\n`);
  const path = join(input, file);
  await write(path, rows);
  board.heading(
    `${file}: ${rows.toLocaleString('en-US')} rows, ${Math.round(statSync(path).size / 1e6)} MB`,
  );

  const [runs, peers] = [[], []];
  let lake;
  for (let round = 0; round < repeats; round++) {
    lake?.remove();
    lake = new BenchLake(folder, project).drop(input);
    runs.push(await lake.run());
    peers.push(await peer(folder, path));
  }
  board.measured('Crisol', median(runs));
  board.measured(peer.name, median(peers));
  board.atMost(
    `${file}, Crisol ÷ ${peer.name}`,
    median(runs).seconds / median(peers).seconds,
    most,
    '×',
  );
  const [{ totals }] = lake.query(
    "SELECT count(*) || ' ' || sum(quantity) AS totals FROM bronze.sales",
  );
  if (totals !== peers[0].stdout.trim())
    throw new Error(`Crisol has ${totals} rows and units, and ${peer.name} ${peers[0].stdout}`);
  board.note('The counts of rows and of units agree.');
}

async function calamine(folder, path) {
  const { condaEnvironment } = await load('../../tests/support/conda.ts');
  const { prefix, missing } = condaEnvironment('calamine', ['python=3.12', 'python-calamine']);
  if (missing) throw new Error(`python-calamine cannot be installed: ${missing}`);
  const script = join(import.meta.dirname, 'peers/calamine.py');
  return measure(folder, join(prefix, 'bin/python'), [script, path]);
}

function readJson(folder, path) {
  const script = join(import.meta.dirname, 'peers/read-json.mjs');
  return measureNode(folder, script, [path, join(folder, 'peer.parquet')]);
}

/** A line of an invoice. The same index always gives the same line. */
function sale(index) {
  const scatter = (count, seed) => (Math.imul(index + seed, 2_654_435_761) >>> 8) % count;
  const [invoice, product] = [Math.floor(index / 20), scatter(4000, 1)];
  return {
    invoice: 500_000 + invoice,
    stock_code: `${20_000 + product}A`,
    description: `Hanging lantern, pattern ${product}`,
    quantity: 1 + scatter(48, 2),
    sold_at: new Date(Date.UTC(2024, 0, 1) + invoice * 17 * 60_000),
    price: (39 + ((product * 37) % 2500)) / 100,
    customer: 12_000 + ((invoice * 7919) % 5000),
    country: COUNTRIES[invoice % COUNTRIES.length],
  };
}

function* inPieces(rows, first, textOf, last) {
  yield first;
  for (let start = 0; start < rows; start += 1000)
    yield Array.from({ length: Math.min(1000, rows - start) }, (_, at) => textOf(start + at)).join(
      '',
    );
  yield last;
}

function writeJson(path, rows) {
  const record = (index) => `${index ? ',' : ''}\n${JSON.stringify(sale(index))}`;
  return pipeline(inPieces(rows, '[', record, '\n]\n'), createWriteStream(path));
}

/** As Excel writes it: each cell has its address, texts are shared, and a date is a number. */
async function writeWorkbook(path, rows) {
  const { workbookOf } = await load('../../tests/read/workbook.ts');
  const texts = new Map();
  const cell = (value, address) => {
    if (value instanceof Date)
      return `<c r="${address}" s="1"><v>${value / 86_400_000 + 25_569}</v></c>`;
    if (typeof value === 'number') return `<c r="${address}"><v>${value}</v></c>`;
    if (!texts.has(value)) texts.set(value, texts.size);
    return `<c r="${address}" t="s"><v>${texts.get(value)}</v></c>`;
  };
  const row = (values, line) => {
    const cells = values.map((value, at) => cell(value, 'ABCDEFGH'[at] + line));
    return `<row r="${line}" spans="1:8">${cells.join('')}</row>`;
  };
  const head = `<worksheet><sheetData>${row(Object.keys(COLUMNS), 1)}`;
  const line = (index) => row(Object.values(sale(index)), index + 2);
  const sheet = [...inPieces(rows, head, line, '</sheetData></worksheet>')];
  const items = [...texts.keys()].map((text) => `<si><t>${text}</t></si>`);
  const strings = `<sst>${items.join('')}</sst>`;
  const options = { formats: ['yyyy-mm-dd hh:mm'], strings };
  writeFileSync(
    path,
    await workbookOf({ Sales: Readable.from(sheet, { objectMode: false }) }, options),
  );
}
