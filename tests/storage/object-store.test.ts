import { randomBytes } from 'node:crypto';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, test } from 'vitest';
import { openStore } from '../../src/storage/open-store.ts';
import { tempFolder } from '../support/project.ts';
import { noS3, useS3 } from '../support/s3.ts';
import { tier } from '../support/tiers.ts';

describe('the folder store', () => contract(tempFolder));
test("in a folder, a partition's folder goes with its last file, and the table's stays for whoever is about to write", async () => {
  const store = await openStore(tempFolder());
  await store.put('gold/a/year=1/x.parquet', '');
  await store.delete(['gold/a/year=1/x.parquet']);
  expect(['gold/a/year=1', 'gold/a'].map((folder) => existsSync(store.locate(folder)))).toEqual([
    false,
    true,
  ]);
});

test('in a folder, a key is the path that it would be joined to, and none leads outside', async () => {
  const store = await openStore(tempFolder());
  const keys = [
    '',
    'a',
    'a/',
    '/a',
    'a//b',
    './a',
    'a/./b',
    'a/.',
    '.a/..b/c..',
    'a/.../b',
    'a\n/b',
  ];
  expect(keys.map((key) => store.locate(key))).toEqual(keys.map((key) => join(store.root, key)));
  for (const key of ['..', '../a', 'a/..', 'a/../../b'])
    expect(() => store.locate(key)).toThrow('outside the lake');
});

tier('the S3 store', noS3, () => contract(useS3().newLake));

function contract(newLake) {
  let store;
  beforeAll(async () => {
    store = await openStore(await newLake());
  });
  const read = async (objectKey, range) => (await store.get(objectKey, range))?.toString();
  const keysUnder = async (prefix) => (await store.list(prefix)).map(({ objectKey }) => objectKey);

  test('a missing object is undefined, and fails only a stream or a plain copy', async () => {
    expect(await store.head('none/a')).toBeUndefined();
    expect(await store.get('none/a')).toBeUndefined();
    expect(await store.get('none/a', { start: 0, end: 5 })).toBeUndefined();
    expect(await store.list('none/')).toEqual([]);
    await store.delete(['none/a']);
    await store.delete([]);
    await expect(store.stream('none/a')).rejects.toThrow('none/a');
    await expect(store.copy('none/a', 'none/b')).rejects.toThrow('none/a');
  });

  test.each([3, 9 << 20])(
    'takes a body of %i bytes piece by piece, or none of it',
    async (size) => {
      const body = (letter, error) =>
        async function* () {
          yield* [letter.repeat(size - 1), Buffer.from('.')];
          if (error) throw error;
        };
      const objectKey = `pieces/${size}`;
      await expect(store.putIfAbsent(objectKey, body('x', new Error('Cut')))).rejects.toThrow(
        'Cut',
      );
      expect(await store.putIfAbsent(objectKey, body('a'))).toBe('created');
      expect(await store.putIfAbsent(objectKey, body('b'))).toBe('exists');
      expect(await read(objectKey, { start: size - 2, end: size + 1 })).toBe('a.');
      await store.put(objectKey, body('c'));
      expect(await read(objectKey, { start: 0, end: 1 })).toBe('c');
    },
  );

  test('reads a range into the room that it is given', async () => {
    await store.put('room', 'abcdef');
    const room = Buffer.alloc(5, '.');
    expect(`${await store.get('room', { start: 1, end: 4 }, room)} ${room}`).toBe('bcd bcd..');
  });

  test('reads whole objects and ranges', async () => {
    await store.put('read/digits', '0123456789');
    await store.put('read/empty', '');
    expect(await read('read/digits')).toBe('0123456789');
    expect(await read('read/digits', { start: 2, end: 5 })).toBe('234');
    expect(await read('read/digits', { start: 8, end: 99 })).toBe('89');
    expect(await read('read/digits', { start: 4, end: 4 })).toBe('');
    expect(await read('read/digits', { start: 10, end: 20 })).toBe('');
    expect(await read('read/empty')).toBe('');
    expect(await read('read/empty', { start: 0, end: 9 })).toBe('');
    expect(await text(await store.stream('read/digits', { start: 7, end: 9 }))).toBe('78');
  });

  test('lists odd names in byte order, with what head gives, and copies and deletes them', async () => {
    const names = ['Z', 'a b+c', 'a%20b', 'a&<b>', 'a/b=1/c', 'q?x#y', 'é', '\uFF5E', '😀'].map(
      (name) => `odd/${name}`,
    );
    for (const name of [...names].reverse()) await store.put(name, name);
    await store.put('odd-neighbour/a', '');
    const listed = await store.list('odd/');
    expect(listed.map(({ objectKey }) => objectKey)).toEqual(names);
    for (const object of listed) {
      expect(await store.head(object.objectKey)).toEqual(object);
      expect(object.size).toBe(Buffer.byteLength(object.objectKey));
      expect(Math.abs(object.modifiedAt - Date.now())).toBeLessThan(120_000);
      expect(await store.copy(object.objectKey, `copied/${object.objectKey}`, object.version)).toBe(
        'copied',
      );
      expect(await read(`copied/${object.objectKey}`)).toBe(object.objectKey);
    }
    await store.delete(names);
    expect(await keysUnder('odd/')).toEqual([]);
  });

  test('a shallow listing leaves out subfolders', async () => {
    for (const objectKey of ['top/1', 'top/2/3', 'top/4']) await store.put(objectKey, '');
    expect((await store.list('top/', { shallow: true })).map(({ objectKey }) => objectKey)).toEqual(
      ['top/1', 'top/4'],
    );
  });

  test('lists and deletes more than a page', async () => {
    const keys = Array.from(
      { length: 1005 },
      (_, index) => `many/${String(index).padStart(4, '0')}`,
    );
    await Promise.all(keys.map((key) => store.put(key, '')));
    expect(await keysUnder('many/')).toEqual(keys);
    await store.delete(keys.slice(1));
    expect(await keysUnder('many/')).toEqual(keys.slice(0, 1));
  });

  test('of racing writers exactly one creates the object', async () => {
    const bodies = ['a', 'b', 'c', 'd'];
    for (let race = 0; race < 10; race++) {
      const answers = await Promise.all(
        bodies.map((body) => store.putIfAbsent(`race/${race}`, body)),
      );
      expect([...answers].sort()).toEqual(['created', 'exists', 'exists', 'exists']);
      expect(await read(`race/${race}`)).toBe(bodies[answers.indexOf('created')]);
    }
    expect(await store.putIfAbsent('race/0', await read('race/0'))).toBe('exists');
  });

  test.each([
    ['other bytes', 'two', 0],
    ['the same bytes', 'one', 1100],
  ])(
    'an object written again with %s is neither copied nor deleted as the old version',
    async (_, body, wait) => {
      await store.put('pin/a', 'one');
      const old = await store.head('pin/a');
      await sleep(wait);
      await store.put('pin/a', body);
      expect(await store.copy('pin/a', 'pin/b', old.version)).toBe('changed');
      expect(await store.deleteIfVersion('pin/a', old.version)).toBe('changed');
      expect(await keysUnder('pin/')).toEqual(['pin/a']);

      const { version } = await store.head('pin/a');
      expect(await store.deleteIfVersion('pin/a', version)).toBe('deleted');
      expect(await store.deleteIfVersion('pin/a', version)).toBe('changed');
      expect(await store.copy('pin/a', 'pin/b', version)).toBe('changed');
      expect(await keysUnder('pin/')).toEqual([]);
    },
  );

  test.each([0, 100, 17 * 2 ** 20])('moves in a local file of %i bytes', async (size) => {
    const [path, bytes] = [join(tempFolder(), 'file'), randomBytes(size)];
    writeFileSync(path, bytes);
    await store.moveIn('moved/file', path);
    await store.flush(['moved/file']);
    expect((await store.get('moved/file')).equals(bytes)).toBe(true);
    expect(existsSync(path)).toBe(false);
  });
}
