import { createHash, randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { hashObject } from '../../src/ingest/hash-object.ts';
import { openStore } from '../../src/storage/open-store.ts';
import { tempFolder } from '../support/project.ts';

const SMALL = 4 << 20;

test('files that are hashed at once each get their own hash, also those that have grown since they were listed', async () => {
  const store = await openStore(tempFolder());
  const bodies = [0, 1, SMALL, SMALL, SMALL + 1, ...Array(20).fill(200_000)].map((size) => randomBytes(size));
  await Promise.all(bodies.map((body, index) => store.put(`files/${index}`, body)));
  const expected = bodies.map((body) => createHash('sha256').update(body).digest('hex'));

  for (const listedSize of [(body) => body.length, () => 0]) {
    const hashes = bodies.map((body, index) => hashObject(store, `files/${index}`, listedSize(body)));
    expect(await Promise.all(hashes)).toEqual(expected);
  }
});
