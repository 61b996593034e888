import { randomUUID } from 'node:crypto';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { sql, verbatim } from '../../src/duckdb/sql.ts';
import { writeCheckpoint } from '../../src/lake/delta/checkpoint.ts';
import { compareLog } from '../../src/lake/delta/compare-log.ts';
import { checkpointKey, commitKey } from '../../src/lake/delta/log-keys.ts';
import { repairLogs } from '../../src/lake/delta/repair-log.ts';
import { storedLog, withSnapshot } from '../../src/lake/delta/snapshot.ts';
import { EMPTY_LEDGER } from '../../src/lake/ledger/ledger.ts';
import { manifestKey } from '../../src/lake/object-keys.ts';
import { commit, completeDeltaLogs, nextRelease } from '../../src/lake/releases/commit.ts';
import { readDataFiles, writeDataFiles } from '../../src/lake/tables/data-files.ts';
import { Workspace } from '../../src/lake/tasks/workspace.ts';
import { FolderStore } from '../../src/storage/folder/folder-store.ts';
import { ENGINES, noDeltaReaders, readDelta } from '../support/delta-readers.ts';
import { tempFolder } from '../support/project.ts';
import { sorted } from '../support/sorted.ts';
import { tier } from '../support/tiers.ts';

const TABLE = 'silver.t';

/** A lake with one table, whose releases are put together here so that the log is tested without the engine. */
function oneTableLake(limits) {
  const folder = tempFolder();
  const workspace = new Workspace(new FolderStore(folder), limits);
  onTestFinished(() => workspace.close());
  const inSession = async (work) => (await workspace.database()).session(work);

  const write = (query, partitionBy = []) =>
    inSession(async (session) => {
      const described = await session.rows(sql`DESCRIBE ${verbatim(query)}`);
      const columns = described.map((column) => ({
        name: column.column_name,
        type: column.column_type,
      }));
      const target = { table: TABLE, columns, partitionBy };
      return {
        ...target,
        files: await writeDataFiles(
          session,
          workspace,
          { ...target, fileRows: 1e6 },
          verbatim(query),
        ),
      };
    });

  const commitOnly = async (manifest, version = randomUUID()) => {
    const objectKey = manifestKey(TABLE, 0, randomUUID());
    if (manifest) await workspace.lake.putJson(objectKey, manifest);
    const entry = {
      manifest: objectKey,
      version,
      rows: 0,
      builtWith: '',
      inputs: {},
      stale: false,
    };
    const release = nextRelease(await workspace.lake.latestRelease(), {
      ...{
        at: new Date().toISOString(),
        kind: 'run',
        runId: randomUUID(),
        pipeline: '',
        params: {},
      },
      ...{
        processDate: '2026-01-01',
        ledger: EMPTY_LEDGER,
        checks: [],
        paused: false,
        keptFrom: 1,
      },
      tables: manifest ? { [TABLE]: entry } : {},
    });
    await commit(workspace, release);
    return release;
  };

  const publish = async (manifest, version) => {
    const release = await commitOnly(manifest, version);
    await completeDeltaLogs(workspace, release);
    expect(await compareLog(workspace, release, TABLE)).toEqual([]);
    return release;
  };

  const rowsOf = ({ columns, files }, where = 'true') => {
    const objectKeys = files.map((file) => file.objectKey);
    const rows = readDataFiles(workspace.store, columns, objectKeys);
    return inSession((session) => session.rows(sql`FROM (${rows}) WHERE ${verbatim(where)}`));
  };
  const pathOf = (version) => workspace.store.locate(commitKey(TABLE, version));
  const actionsOf = (version) =>
    readFileSync(pathOf(version), 'utf8').trim().split('\n').map(JSON.parse);
  return { folder, workspace, write, commitOnly, publish, rowsOf, pathOf, actionsOf };
}

const together = (...manifests) => ({
  ...manifests[0],
  files: manifests.flatMap(({ files }) => files),
});

test('a compaction is no change of data, and a correction is', async () => {
  const { write, publish, actionsOf } = oneTableLake();
  await publish(together(await write('SELECT 1 AS id'), await write('SELECT 2 AS id')), 'same');
  await publish(await write('SELECT unnest([1, 2]) AS id'), 'same');
  await publish(await write('SELECT 3 AS id'));
  const flags = (version) =>
    actionsOf(version).flatMap(({ add, remove }) => (add ?? remove)?.dataChange ?? []);
  expect(flags(1)).toEqual([false, false, false]);
  expect(flags(2)).toEqual([true, true]);
});

test('a table keeps its id through a change of schema, and has another in another lake', async () => {
  const [one, other] = [oneTableLake(), oneTableLake()];
  await one.publish(await one.write('SELECT 1 AS id'));
  await one.publish(await one.write("SELECT 'a' AS id"));
  await other.publish(await other.write('SELECT 1 AS id'));
  const idOf = (lake, version) =>
    lake.actionsOf(version).find(({ metaData }) => metaData).metaData.id;
  expect(idOf(one, 0)).toMatch(/^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/);
  expect(idOf(one, 1)).toBe(idOf(one, 0));
  expect(idOf(other, 0)).not.toBe(idOf(one, 0));
});

test('a table of many files gets a checkpoint less often', async () => {
  const { folder, write, publish } = oneTableLake();
  const manifest = await write('SELECT 1 AS id');
  const files = Array.from({ length: 200 }, (_, id) => ({
    ...manifest.files[0],
    objectKey: `silver/t/${id}.parquet`,
  }));
  for (let version = 0; version <= 30; version++)
    await publish({ ...manifest, files: files.slice(0, 150 + version) });
  const checkpoints = readdirSync(`${folder}/silver/t/_delta_log`).filter((name) =>
    name.endsWith('.parquet'),
  );
  expect(checkpoints.map((name) => Number.parseInt(name, 10))).toEqual([10, 30]);
});

test('checkpoints take little memory, however many are due', async () => {
  const { workspace, write, publish } = oneTableLake({ memoryBytes: 32 << 20 });
  const release = await publish(await write('SELECT 1 AS id'));
  const logs = [1, 2, 3, 4].map(() => storedLog(workspace, TABLE, 0));
  await Promise.all(logs.map((log) => writeCheckpoint(workspace, TABLE, 0, log, 0)));
  expect(await compareLog(workspace, release, TABLE)).toEqual([]);
});

test('racing and repeated roll-forwards write one log, whose checkpoint has tombstones', async () => {
  const { folder, workspace, write, commitOnly } = oneTableLake();
  const releases = [];
  for (let id = 0; id <= 10; id++) {
    releases.push(await commitOnly(await write(`SELECT ${id} AS id`)));
    await Promise.all([1, 2, 3].map(() => completeDeltaLogs(workspace, releases[id])));
  }
  await completeDeltaLogs(workspace, releases[4]);
  expect(readdirSync(`${folder}/silver/t/_delta_log`)).toHaveLength(13);
  expect(await compareLog(workspace, releases[10], TABLE)).toEqual([]);
  const counts = await withSnapshot(
    workspace,
    storedLog(workspace, TABLE, 10, 10),
    (session, rows) =>
      session.row(sql`SELECT count("add") AS files, count(remove) AS tombstones FROM (${rows})`),
  );
  expect(counts).toEqual({ files: '1', tombstones: '10' });
});

test("another program's commit is refused by name, and deleting it mends the log", async () => {
  const { workspace, write, publish, commitOnly, pathOf } = oneTableLake();
  const first = await publish(await write('SELECT 1 AS id'));
  writeFileSync(pathOf(1), '{"commitInfo":{"operation":"OPTIMIZE"}}\n');
  expect(await compareLog(workspace, first, TABLE)).toEqual(['No release wrote its version 1.']);
  const second = await commitOnly(await write('SELECT 2 AS id'));
  await expect(completeDeltaLogs(workspace, second)).rejects.toThrow(
    /0001\.json was written by another program/,
  );
  expect(await compareLog(workspace, second, TABLE)).toEqual([
    expect.stringMatching(/^It lacks/),
    expect.stringMatching(/which the release has not/),
  ]);
  rmSync(pathOf(1));
  await completeDeltaLogs(workspace, second);
  expect(await compareLog(workspace, second, TABLE)).toEqual([]);
});

tier('other engines', noDeltaReaders, () => {
  const CELLS = {
    flag: ['BOOLEAN', 'false', 'true'],
    tiny: ['TINYINT', '-128', '127'],
    small: ['SMALLINT', '-3', '4'],
    whole: ['INTEGER', '-2147483647', '5'],
    big: ['BIGINT', '-9007199254740993', '9007199254740993'],
    single: ['FLOAT', '0.5', '16777216'],
    twice: ['DOUBLE', '-0.1', '1e300'],
    money: ['DECIMAL(12,2)', '-0.01', '1234567890.07'],
    huge: [
      'DECIMAL(38,6)',
      '-12345678901234567890123456789012.000001',
      '12345678901234567890123456789012.000001',
    ],
    words: ['VARCHAR', '\'ação "x"\'', `'${'é'.repeat(50)}'`],
    bytes: ['BLOB', "'a'", "'b'"],
    dated: ['DATE', "'1899-12-31'", "'2026-02-28'"],
    timed: ['TIMESTAMP', "'1969-12-31 23:59:59.999999'", "'2026-02-28 10:00:00.000001'"],
    names: ['VARCHAR[]', '[]', "['a', NULL]"],
    sums: ['DECIMAL(5,1)[]', '[1.5]', '[2.5, -1]'],
  };
  const everyType = async ({ write, publish }) => {
    const row = (at) =>
      Object.entries(CELLS).map(
        ([name, cell]) => `CAST(${cell[at] ?? 'NULL'} AS ${cell[0]}) AS ${name}`,
      );
    const manifest = together(
      await write(`SELECT ${row(1)}`),
      await write(`SELECT ${row(2)}`),
      await write(`SELECT ${row(3)}`),
    );
    await publish(manifest);
    return manifest;
  };

  test.each(ENGINES)(
    '%s reads every type, and skips no file that a filter needs',
    async (engine) => {
      const lake = oneTableLake();
      const manifest = await everyType(lake);
      expect(sorted((await readDelta(lake.folder, TABLE, engine)).rows)).toEqual(
        sorted(await lake.rowsOf(manifest)),
      );
      for (const [name, [type, ...values]] of Object.entries(CELLS)) {
        // delta-rs's SQL cannot filter on a list.
        if (type.endsWith('[]') && engine === 'delta-rs') continue;
        const literal = (value) => {
          // Polars's SQL has no zoned literal.
          if (type === 'TIMESTAMP' && engine === 'polars') return undefined;
          if (type === 'DATE') return `DATE ${value}`;
          return /DECIMAL|FLOAT|DOUBLE|TIME/.test(type)
            ? `CAST('${value.replaceAll("'", '')}' AS ${type})`
            : value;
        };
        const equalities = /\[|BLOB/.test(type)
          ? []
          : values.flatMap((value) => literal(value) ?? []).map((v) => `= ${v}`);
        for (const where of ['IS NULL', 'IS NOT NULL', ...equalities].map(
          (condition) => `${name} ${condition}`,
        )) {
          const { count } = await readDelta(lake.folder, TABLE, engine, { where });
          expect.soft(count, where).toBe(where.endsWith('NOT NULL') ? 2 : 1);
        }
      }
    },
  );

  test("delta-rs's PyArrow reader skips no file that a filter needs", async () => {
    const lake = oneTableLake();
    await everyType(lake);
    for (const filter of [
      ['flag', '=', true],
      ['whole', '=', 5],
      ['words', '=', 'é'.repeat(50)],
      ['bytes', '=', 'a'],
    ]) {
      expect
        .soft(
          (await readDelta(lake.folder, TABLE, 'delta-rs', { filters: [filter] })).count,
          filter[0],
        )
        .toBe(1);
    }
  });

  test.each([
    ['a lost commit', ({ pathOf }) => rmSync(pathOf(1))],
    ['a damaged commit', ({ pathOf }) => writeFileSync(pathOf(2), 'junk')],
    ["another program's commit", ({ pathOf }) => writeFileSync(pathOf(3), '{"commitInfo":{}}')],
    [
      'a damaged pointer',
      ({ pathOf }) => writeFileSync(join(pathOf(0), '../_last_checkpoint'), '{'),
    ],
    ['a lost folder', ({ pathOf }) => rmSync(join(pathOf(0), '..'), { recursive: true })],
  ])('a log with %s is repaired, and goes on', async (_, harm) => {
    for (const isRemoved of [false, true]) {
      const lake = oneTableLake();
      const { folder, workspace, write, publish } = lake;
      const idsIn = async (engine) =>
        (await readDelta(folder, TABLE, engine)).rows.map(({ id }) => id).sort();
      const [one, two] = [await write('SELECT 1 AS id'), await write('SELECT 2 AS id')];
      await publish(one);
      await publish(two);
      const release = await publish(isRemoved ? undefined : together(one, two));
      expect(await compareLog(workspace, release, TABLE)).toEqual([]);

      harm(lake);
      expect(await compareLog(workspace, release, TABLE)).not.toEqual([]);
      expect(await repairLogs(workspace, release, [TABLE])).toEqual([TABLE]);
      expect(await compareLog(workspace, release, TABLE)).toEqual([]);
      for (const engine of ENGINES) expect(await idsIn(engine)).toEqual(isRemoved ? [] : [1, 2]);
      await publish(two);
      for (const engine of ENGINES) expect(await idsIn(engine)).toEqual([2]);
    }
  });

  test('delta-rs and Polars follow every kind of change, also from a checkpoint alone', async () => {
    const { folder, workspace, write, publish, rowsOf, pathOf } = oneTableLake();
    const places = `SELECT * FROM (VALUES (1, 'São Paulo/SP 100%', DATE '2026-01-01', 7), (2, NULL, NULL, NULL),
      (3, 'NULL', DATE '1999-12-31', -1)) t(id, place, day, year)`;
    const first = await write('SELECT 1 AS id');
    const partitioned = await write(places, ['place', 'day', 'year']);
    const states = [
      await write('SELECT 1 AS id WHERE false'),
      first,
      together(first, await write('SELECT 2 AS id')),
      await write("SELECT 1 AS id, 'added' AS note"),
      await write('SELECT 1.5 AS id, 2 AS note'),
      await write('SELECT 2 AS note'),
      await write(places),
      partitioned,
      undefined,
      first,
      partitioned,
      await write(places, ['year']),
    ];
    const expectState = async (state, version, options) => {
      for (const engine of ENGINES) {
        const read = await readDelta(folder, TABLE, engine, options);
        expect(read.version).toBe(version);
        expect(sorted(read.rows), `${engine} at ${version}`).toEqual(
          sorted(state ? await rowsOf(state) : []),
        );
      }
    };
    for (const [version, state] of states.entries()) {
      await publish(state);
      await expectState(state, version);
    }
    await expectState(states[3], 3, { version: 3 });
    expect(await workspace.store.head(checkpointKey(TABLE, 10))).toBeDefined();
    for (let version = 0; version < 10; version++) rmSync(pathOf(version));
    await expectState(states[10], 10, { version: 10 });
    await expectState(states[11], 11);
  });
});
