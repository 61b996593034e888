import { randomBytes } from 'node:crypto';
import { chmodSync, closeSync, constants, openSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { FolderStore } from '../../src/storage/folder-store.ts';
import { copyUncached } from '../../src/storage/uncached-copy.ts';
import { tempFolder } from '../support/project.ts';

vi.mock('../../src/storage/uncached-copy.ts', { spy: true });

const MIB = 2 ** 20;
const BYTES = randomBytes(17 * MIB);

function writesDirectly() {
  try {
    closeSync(openSync(join(tempFolder(), 'probe'), constants.O_WRONLY | constants.O_CREAT | constants.O_DIRECT));
    return Boolean(constants.O_DIRECT);
  } catch {
    return false;
  }
}

test.for([0, 1, 4096, 8 * MIB - 1, 8 * MIB, 16 * MIB + 4097])(
  'a copy of %i bytes has just those, and the same mode',
  async (size, { skip }) => {
    skip(!writesDirectly(), 'this file system has no direct writes');
    const [from, to] = ['from', 'to'].map((name) => join(tempFolder(), name));
    writeFileSync(from, BYTES.subarray(0, size));
    chmodSync(from, 0o440);
    expect(await copyUncached(from, to)).toBe(true);
    expect([readFileSync(to).equals(BYTES.subarray(0, size)), statSync(to).mode & 0o777]).toEqual([true, 0o440]);
  },
);

test('a missing file is not copied', async () => {
  expect(await copyUncached(join(tempFolder(), 'from'), join(tempFolder(), 'to'))).toBe(false);
});

async function storeWithLargeFile() {
  const store = new FolderStore(tempFolder());
  await store.put('landing/a', BYTES);
  return { store, version: (await store.head('landing/a')).version };
}

test('where it fails half-way, a large object is copied in the usual way', async () => {
  const { store, version } = await storeWithLargeFile();
  copyUncached.mockImplementationOnce(async (_, to) => {
    writeFileSync(to, 'the first part');
    return false;
  });
  expect(await store.copy('landing/a', 'staged/a', version)).toBe('copied');
  expect(copyUncached).toHaveBeenLastCalledWith(store.locate('landing/a'), expect.anything());
  expect((await store.get('staged/a')).equals(BYTES)).toBe(true);
});

test('a large object that changes while it is copied leaves no copy', async () => {
  const { store, version } = await storeWithLargeFile();
  copyUncached.mockImplementationOnce(async (from, to) => {
    writeFileSync(to, BYTES);
    writeFileSync(from, 'other');
    return true;
  });
  expect(await store.copy('landing/a', 'staged/a', version)).toBe('changed');
  expect([await store.head('staged/a'), readdirSync(store.locate('.unfinished'))]).toEqual([undefined, []]);
});
