import { expect, test } from 'vitest';
import { readFiles, sourceOf } from './read-files.ts';

const COLUMNS = { id: 'integer', item: 'text', note: 'text' };
/** Each record, and the cells that it holds. */
const RECORDS = [
  [String.raw`"say \"hi\", twice",x`, ['say "hi", twice', 'x']],
  [String.raw`"5\" pipe","C:\\dir\\"`, ['5" pipe', 'C:\\dir\\']],
  [String.raw`5\" pipe\, bent,C:\temp`, ['5" pipe, bent', 'C:\\temp']],
  [String.raw`a\,"b,\"c\"`, ['a,"b', '"c"']],
  ['"two\\"\nlines","\\"\\""', ['two"\nlines', '""']],
  ['plain,"also ""doubled"""', ['plain', 'also "doubled"']],
  ['plain,😀', ['plain', '😀']],
];

test.each([
  ['whole', 7, undefined],
  ['on the fast path', 14_000, undefined],
  ['in ranges', 14_000, 2 ** 16],
])('quotes escaped with a backslash are read %s', async (_, count, splitBytes) => {
  const records = Array.from({ length: count }, (_, id) => [id, ...RECORDS[id % RECORDS.length]]);
  const text = `id,item,note\n${records.map(([id, record]) => `${id},${record}\n`).join('')}`;
  const source = sourceOf(COLUMNS, { escape: '\\' });
  const read = await readFiles(source, { 'a.csv': text }, { splitBytes });
  expect(await read.values()).toEqual(records.map(([id, , cells]) => [String(id), ...cells]));
});

test('without the setting, a backslash is text, and a row that needs it names it', async () => {
  const text = `id,item,note\n1,"C:\\",x\n2,${RECORDS[0][0]}\n`;
  const read = await readFiles(sourceOf(COLUMNS), { 'a.csv': text });
  expect(await read.values()).toEqual([['1', 'C:\\', 'x']]);
  expect((await read.refused())[0]._reasons[0]).toContain("set escape: '\\\\'");
});
