// Random histories again, in which a copy of the lake meets with a mishap after a release. The lake
// itself has just been found equal to the model, so it says what the copy's tables must be.

import { cpSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { resumeLake } from '../../src/commands/releases/resume.ts';
import { vacuumLake } from '../../src/commands/releases/vacuum.ts';
import { readLedger } from '../../src/lake/ledger/ledger.ts';
import { ledgerFiles } from '../../src/lake/ledger/ledger-files.ts';
import { archiveKey } from '../../src/lake/object-keys.ts';
import { allFiles } from '../../src/lake/tables/file-list.ts';
import { smallLake } from '../support/small-lakes.ts';
import { histories } from './histories.ts';
import { play } from './play.ts';

const numRuns = Math.ceil(Number(process.env.CRISOL_HISTORIES ?? 20) / 5);
const seed = Number(process.env.CRISOL_SEED ?? 1);

function flipByte(path, pick) {
  const bytes = readFileSync(path);
  bytes[pick % bytes.length] ^= 1;
  writeFileSync(path, bytes);
}

const MISHAPS = [
  async function alteredOriginal({ copy, files, among, pick, rebuild }) {
    const file = among(files.filter(({ state }) => state === 'in force'));
    if (!file) return;
    flipByte(join(copy.folder, file.archiveKey), pick);
    expect((await rebuild()).message).toContain(`${file.path} is missing or altered`);
  },
  async function damagedDataFile({ copy, release, among, pick, rebuild }) {
    const { lake } = copy.open();
    const manifests = await Promise.all(
      Object.values(release.tables).map(({ manifest }) => lake.manifest(manifest)),
    );
    const file = among(
      await allFiles(
        lake,
        manifests.flatMap(({ files }) => files),
      ),
    );
    if (!file) return;
    const path = join(copy.folder, file.objectKey);
    if (pick % 2) rmSync(path);
    else truncateSync(path, pick % file.bytes);
    expect((await rebuild()).status).toBe('published');
  },
  async function missingRelease({ lake, copy, release, pick }) {
    const objectKey = `_releases/${1 + (pick % release.number)}.json`;
    rmSync(join(copy.folder, objectKey));
    await expect(resumeLake(copy.open())).rejects.toThrow(objectKey);
    cpSync(join(lake.folder, objectKey), join(copy.folder, objectKey));
  },
  async function unusedOriginal({ copy, release, files }) {
    const { store } = copy.open();
    await store.put(
      archiveKey('lost.csv', release.processDate, '0'.repeat(64), release.ledger),
      'id\n',
    );
    await vacuumLake(copy.open(), { keep: 1, minAgeHours: 0 });
    const named = files.filter(({ state }) => state !== 'purged').map((file) => file.archiveKey);
    expect(new Set((await store.list('archive/')).map(({ objectKey }) => objectKey))).toEqual(
      new Set(named),
    );
  },
];

async function meet(mishap, pick, lake, release, sizes) {
  const copy = smallLake();
  cpSync(lake.folder, copy.folder, {
    recursive: true,
    filter: (path) => path !== join(lake.folder, 'landing'),
  });
  const stored = copy.open().lake;
  const pipeline = await stored.pipeline(release.pipeline);
  const files = ledgerFiles(await readLedger(stored, release.ledger), pipeline.sources);
  const rebuild = () => copy.run(pipeline, { full: true, sizes, params: release.params });
  await mishap({
    lake,
    copy,
    release,
    files,
    pick,
    rebuild,
    among: (items) => items[pick % items.length],
  });
  expect(await copy.tables(Object.keys(release.tables)), mishap.name).toEqual(await lake.tables());
  rmSync(copy.folder, { recursive: true });
}

test(`in ${numRuns} random histories, damage to the lake is mended or refused`, {
  timeout: 0,
}, async () => {
  let turn = 0;
  const property = fc.asyncProperty(
    histories,
    fc.infiniteStream(fc.nat(9999)),
    async (history, picks) => {
      await play(history, async (lake, release) => {
        if (release.paused || Object.values(release.tables).some(({ stale }) => stale)) return;
        await meet(
          MISHAPS[turn++ % MISHAPS.length],
          picks.next().value,
          lake,
          release,
          history.sizes,
        );
      });
    },
  );
  await fc.assert(property, { numRuns, seed, includeErrorInReport: true, endOnFailure: true });
  expect(turn).toBeGreaterThanOrEqual(MISHAPS.length);
});
