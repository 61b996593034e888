import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Flusher } from '../../src/storage/folder/flusher.ts';
import { tempFolder } from '../support/project.ts';

beforeEach(() => vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] }));
afterEach(() => vi.useRealTimers());

/** Follows a write that lasts a second. */
async function followed(path) {
  const flusher = new Flusher();
  await flusher.follow(path, vi.advanceTimersByTimeAsync(1000));
  expect(vi.getTimerCount()).toBe(0);
  return flusher;
}

test.skipIf(process.platform === 'win32')(
  'a flush that fails during a write fails the next one asked for',
  async () => {
    const file = join(tempFolder(), 'file');
    writeFileSync(file, '');
    const flusher = await followed(join(file, 'cannot be opened'));
    await expect(flusher.flush([])).rejects.toThrow(/ENOTDIR/);
    await expect(flusher.flush([file])).resolves.toBeUndefined();
  },
);

test('a file that its writer has not made yet, or has renamed, is no failure', async () => {
  const flusher = await followed(join(tempFolder(), 'missing'));
  await expect(flusher.flush([])).resolves.toBeUndefined();
});

test.skipIf(process.platform === 'win32')(
  'a flush waits for the early one under way, and not for those behind it',
  async () => {
    const file = join(tempFolder(), 'file');
    writeFileSync(file, '');
    const unopenable = join(file, 'cannot be opened');
    const flushAfter = (paths) => {
      const flusher = new Flusher();
      for (const path of paths) flusher.begin(path);
      return flusher.flush([file]);
    };
    await expect(flushAfter([unopenable, file])).rejects.toThrow(/ENOTDIR/);
    await expect(flushAfter([file, unopenable])).resolves.toBeUndefined();
  },
);
