import { existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { patternsFor, sharedName } from '../../src/commands/init/file-names.ts';
import { drop, init, run } from '../../src/index.ts';
import { workbookOf, zipOf } from '../read/workbook.ts';
import { rowsOf } from '../support/lake-rows.ts';
import { crisol, makeProject, tempFolder, writeFiles } from '../support/project.ts';
import { noShared, shared, tier } from '../support/tiers.ts';
import { started } from './init-project.ts';

test('with no samples, it makes a small project that runs, and overwrites nothing', async () => {
  const cwd = writeFiles(tempFolder(), {
    'shop/.gitignore': 'mine\n',
    'other/silver/orders.sql': 'mine',
  });
  const made = await crisol(['init', 'shop'], { cwd });
  expect(made.stdout).toMatch(
    /left as they were: \.gitignore[\s\S]*Next: crisol run --project shop/,
  );
  expect((await crisol(['run', '--project', 'shop'], { cwd })).status).toBe(0);
  expect(await rowsOf(join(cwd, 'shop'), 'SELECT sum(sales) FROM gold.sales_daily')).toEqual([
    ['555.75'],
  ]);
  expect(readFileSync(join(cwd, 'shop/.gitignore'), 'utf8')).toBe('mine\n');
  for (const [folder, file] of [
    ['shop', 'pipeline.ts'],
    ['other', 'silver/orders.sql'],
  ]) {
    expect(await crisol(['init', folder], { cwd })).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(`already has ${file}`),
    });
  }
  expect(readdirSync(join(cwd, 'other'))).toEqual(['silver']);
});

test('cdk.json finds a package that is installed above the project', async () => {
  const root = tempFolder();
  mkdirSync(join(root, 'node_modules/crisol'), { recursive: true });
  await init({ project: join(root, 'shop') });
  expect(JSON.parse(readFileSync(join(root, 'shop/cdk.json'), 'utf8')).app).toBe(
    'node ../node_modules/crisol/dist/cdk-app.js',
  );
  expect(existsSync(join(root, 'shop/package.json'))).toBe(false);
});

test('it infers sources, types, keys and foreign keys, and says what it guessed', async () => {
  const { sources, text, rows, warnings, project } = await started({
    'Customers.csv': 'id,Zip,Group\n1,00184,a\n2,10115,a\n',
    'sales_jan.csv':
      'Sale No;Customer ID;Day;Amount\n1;1;02/01/2024;1.234,50\n2;2;03/01/2024;7,00\n',
    'sales_feb.csv': 'Sale No;Customer ID;Day;Amount;Note\n3;1;04/01/2024;0,25;late\n',
    'README.md': 'Our data',
    'old.xls': Buffer.from('d0cf11e0a1b11ae1', 'hex'),
  });
  expect(Object.keys(sources)).toEqual(['customers', 'sales']);
  expect(await rows('SELECT zip, "group" FROM silver.customers ORDER BY id')).toEqual([
    ['00184', 'a'],
    ['10115', 'a'],
  ]);
  expect(await rows('FROM gold.sales_by_month')).toEqual([['2024-01-01', '3', '1241.75']]);
  expect([sources.customers.key, sources.sales.key]).toEqual([['id'], ['sale_no']]);
  expect(text).toMatch(/\/\/ Guess: [^\n]*both ways[^\n]*(\n *\/\/.*)*\n *dates: 'dmy'/);
  expect(text).toContain("customer_id: { to: 'silver.customers.id', severity: 'warn' }");
  expect(sources.sales.guesses.join()).toMatch(
    /share most headers.*both ways.*sale_no is unique.*foreign key/,
  );
  expect(warnings).toEqual([
    expect.stringMatching(/^old\.xls is left out: .*\.xlsx/),
    expect.stringMatching(/^README\.md is left out/),
  ]);
  const next = writeFiles(tempFolder(), { 'Sales March.csv': '' });
  expect(await drop({ project, paths: [next] })).toMatchObject([{ source: 'sales' }]);
});

test.each([
  ['rows that are sent again', 'line_id,total\n2,20\n3,31\n4,40\n', ['line_id'], '101'],
  ['numbers that start again in each file', 'line_id,total\n1,5\n2,6\n3,7\n', [], '78'],
  ['copies within a file', 'line_id,total\n4,1\n4,1\n', [], '62'],
])('silver drops rows only on an announced key: %s', async (_, second, key, total) => {
  const { sources, rows } = await started({
    'lines_1.csv': 'line_id,total\n1,10\n2,20\n3,30\n',
    'lines_2.csv': second,
  });
  expect([sources.lines.key, await rows('SELECT sum(total) FROM silver.lines')]).toEqual([
    key,
    [[total]],
  ]);
  expect(sources.lines.guesses.join()).toContain(
    key.length ? 'line_id is the key' : 'silver keeps every row',
  );
});

test('awkward headers and names stay text in the files that it writes', async () => {
  const { rows } = await started({
    "o'dd {x} [1].csv":
      'select,"it\'s ""5""\n*/ \\ %",名前,row_count,month,when\n1,a,b,1.5,x,2024-01-01\n2,c,d,2.5,y,2024-01-02\n',
    'order.json': '{"data": [{"id": 9007199254740993, "who": {"city": "Lima"}}]}',
  });
  expect(await rows('SELECT sum("select"), max(column_3) FROM silver.o_dd_x')).toEqual([
    ['3', 'd'],
  ]);
  expect(await rows('SELECT id, who_city FROM silver."order"')).toEqual([
    ['9007199254740993', 'Lima'],
  ]);
});

test('each differently shaped sheet is a source, and the next workbook reaches them all', async () => {
  const book = (total) =>
    workbookOf({
      'Sales 2023': [
        ['shop', 'total'],
        ['a', total],
      ],
      'Sales 2024': [
        ['shop', 'total'],
        ['b', 2],
      ],
      Shops: [
        ['shop', 'city'],
        ['a', 'Lima'],
        ['b', 'Oslo'],
      ],
    });
  const { sources, rows, project, dropped } = await started({ 'book.xlsx': await book(1) });
  expect([Object.keys(sources), dropped]).toEqual([['sales', 'shops'], ['book.xlsx']]);
  await drop({ project, paths: [writeFiles(tempFolder(), { 'book.xlsx': await book(10) })] });
  await run({ project, quietMs: 0 });
  expect(
    await rows('SELECT city, total FROM silver.sales JOIN silver.shops USING (shop) ORDER BY 1'),
  ).toEqual([
    ['Lima', '10'],
    ['Oslo', '2'],
  ]);
});

test('a project with a folder for each sheet gets a copy of a workbook in each', async () => {
  const sourceFor = (name) => ({
    match: `${name}/**/book*`,
    sheet: name,
    columns: { id: { type: 'integer' } },
  });
  const project = makeProject({ sources: { a: sourceFor('a'), b: sourceFor('b') } });
  const book = await workbookOf({ a: [['id'], [1]], b: [['id'], [2]] });
  await drop({ project, paths: [writeFiles(tempFolder(), { 'book.xlsx': book })] });
  await run({ project, quietMs: 0 });
  expect(
    await rowsOf(project, 'SELECT a._file, a.id, b._file, b.id FROM bronze.a, bronze.b'),
  ).toEqual([['a/book.xlsx', '1', 'b/book.xlsx', '2']]);
});

test('samples that cannot be read leave nothing behind', async () => {
  const cwd = writeFiles(tempFolder(), {
    'empty.csv': '',
    'mixed.zip': await zipOf({ 'a.csv': 'a,b\n1,2\n', 'c.csv': 'c,d\n1,2\n' }),
  });
  expect(await crisol(['init', 'shop', '--from', 'empty.csv', 'mixed.zip'], { cwd })).toMatchObject(
    {
      status: 2,
      stderr: expect.stringMatching(
        /empty.csv is left out: it is empty.*\nmixed.zip is left out: .*Unpack it/,
      ),
    },
  );
  expect(readdirSync(cwd)).toEqual(['empty.csv', 'mixed.zip']);
});

test.each([
  [['Sales Report 2024.csv'], [], 'sales_report', ['**/Sales Report*']],
  [['orders.csv'], ['orders_detail.csv'], 'orders', ['**/orders.*']],
  [['a/log_20240131.gz', 'b/log_20240229.gz'], [], 'log', ['**/log_{date:YYYYMMDD}*', '**/log*']],
  [['2024-01-31.csv'], ['shops.csv'], undefined, ['**/{date:YYYY-MM-DD}*']],
  [['03-22-2020.csv', '04-01-2020.csv'], ['x.csv'], undefined, ['**/{date:MM-DD-YYYY}*']],
  [['s 01.02.25.csv', 's 02.02.25.csv'], [], 's', ['**/s {date:DD.MM.YY}*', '**/s*']],
  [['lima_stock.csv', 'oslo_stock.csv'], ['x.csv'], 'stock', ['**/lima_stock*', '**/oslo_stock*']],
  [['a/data.csv'], ['b/data.csv'], 'data', ['a/data*']],
  [['data1.csv'], ['data2.csv'], 'data1', ['**/data1.*']],
])('%j beside %j', (own, others, name, patterns) => {
  expect([sharedName(own), patternsFor(own, others)]).toEqual([name, patterns]);
});

tier('init on the reference data', noShared, () => {
  test('bike-store', async () => {
    const { sources, rows, text } = await started(shared('data/bike-store/clean'));
    expect(Object.values(sources).map(({ name, rows, key }) => `${name} ${rows} ${key}`)).toEqual([
      'brands 9 brand_id',
      'categories 7 category_id',
      'customers 1445 customer_id',
      'order_items 4722 order_id,item_id',
      'orders 1615 order_id',
      'products 321 product_id',
      'staffs 10 staff_id',
      'stocks 939 store_id,product_id',
      'stores 3 store_id',
    ]);
    expect(text.match(/ to: 'silver/g)).toHaveLength(10);
    expect(
      await rows('SELECT sum(list_price * quantity * (1 - discount)) FROM silver.order_items'),
    ).toEqual([['7689116.5576']]);
  });

  test('online-retail', async () => {
    const { rows } = await started(shared('data/online-retail/by-day'));
    expect(await rows('SELECT count(*), sum(quantity * unit_price) FROM silver.by_day')).toEqual([
      ['541909', '9747747.934'],
    ]);
  });

  test('iowa-liquor', async () => {
    const { rows } = await started(shared('data/iowa-liquor/years'));
    expect(
      await rows('SELECT count(*), sum(sale_dollars), sum(sale_bottles) FROM silver.iowa_dataset'),
    ).toEqual([['146318', '18966029.28', '1490653']]);
  });

  test('customer-features', async () => {
    const { sources, rows } = await started(shared('data/customer-features'));
    expect(Object.keys(sources).sort()).toEqual([
      'customers',
      'orders_detail',
      'orders_header',
      'products',
    ]);
    for (const { name, files } of Object.values(sources)) {
      const lines = files.flatMap((path) =>
        readFileSync(shared('data/customer-features', path), 'utf8').trim().split('\n').slice(1),
      );
      expect(await rows(`SELECT count(*) FROM bronze.${name}`)).toEqual([[String(lines.length)]]);
    }
  });
});
