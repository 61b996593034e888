// The long form: the built command, with real processes that are stopped in mid-query.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { openStore } from '../../src/storage/open-store.ts';
import { NODE } from '../emulator/tools.ts';
import { tableIn } from '../run/test-lake.ts';
import { CLI, makeProject, pipelineText, tempFolder, writeFiles } from '../support/project.ts';
import { bucketLake, declared, MARKED, orders } from './bucket-lake.ts';

export const processesSuite = (cluster) =>
  describe('the built command', () => {
    /** A run whose query would take hours, once that is at work. */
    async function runInMidQuery() {
      const project = makeProject(MARKED, {
        'silver/t.sql': `SELECT max(a.shop || b.shop || c.shop) AS last
          FROM bronze.orders a, bronze.orders b, bronze.orders c`,
      });
      const lake = await bucketLake(cluster, project);
      const store = await openStore(lake.url);
      await store.put('landing/orders.csv', orders(5000));
      const child = spawn(NODE, [CLI, 'run', ...lake.place, ...lake.trino], { stdio: 'ignore' });
      onTestFinished(() => child.kill('SIGKILL'));
      const exited = once(child, 'exit');
      const atWork = async () =>
        (
          await cluster.query(`SELECT DISTINCT query_id FROM system.runtime.queries q
            JOIN system.runtime.tasks t USING (query_id)
            WHERE q.state = 'RUNNING' AND t.state = 'RUNNING'
              AND query LIKE 'CREATE TABLE "crisol_query%${lake.url}%'`)
        ).flat();
      while (child.exitCode === null && !(await atWork()).length) await setTimeout(500);
      const recover = async () => {
        expect(await store.head('_releases/1.json')).toBeUndefined();
        await store.put('landing/orders.csv', orders(3));
        await lake.json('run', ...lake.trino);
        expect(await lake.rows('FROM silver.t')).toEqual([{ last: 'shop 2shop 2shop 2' }]);
        expect(await lake.tables()).toEqual([]);
        expect(await store.list('_runs/cluster/')).toEqual([]);
      };
      return { lake, child, exited, atWork, recover };
    }

    test('cancels its query at Ctrl-C', async () => {
      const { lake, child, exited, atWork, recover } = await runInMidQuery();
      child.kill('SIGINT');
      expect(await exited).toEqual([1, null]);
      expect([await atWork(), await lake.tables()]).toEqual([[], []]);
      await recover();
    });

    test('leaves, when it is killed, what the next run clears away', async () => {
      const { lake, child, exited, atWork, recover } = await runInMidQuery();
      child.kill('SIGKILL');
      await exited;
      expect(await lake.tables()).toHaveLength(1);
      expect(await atWork()).toHaveLength(1);
      await recover();
      expect(await atWork()).toEqual([]);
    });

    test('publishes nothing if the worker is killed, and the next run recovers', async (context) => {
      context.skip(!cluster.worker, 'the Trino that runs already is not for the test to kill');
      const { lake, exited, recover } = await runInMidQuery();
      await cluster.worker.stop();
      await cluster.startWorker();
      expect(await exited).toEqual([1, null]);
      expect(await lake.rows('SELECT message FROM meta.runs')).toEqual([
        { message: expect.stringContaining('silver.t failed on Trino') },
      ]);
      await recover();
    });

    test('builds a table for which DuckDB has neither the memory nor the scratch space', async (context) => {
      const project = makeProject(declared({}), {
        'silver/t.sql': `SELECT count(*) AS pairs FROM (
          SELECT DISTINCT a.shop || repeat('.', 100) || b.shop AS pair
          FROM bronze.orders a, bronze.orders b)`,
      });
      const lake = await bucketLake(cluster, project);
      await (await openStore(lake.url)).put('landing/orders.csv', orders(1500));
      const small = ['run', '--memory', '256MB'];
      // The command's temporary folder is a disk of 16 MB, which only its own process sees.
      const onSmallDisk = (...command) => {
        const script = 'mount -t tmpfs -o size=16m none "$TMPDIR" && exec "$@"';
        const env = { ...process.env, TMPDIR: tempFolder() };
        return spawnSync('unshare', ['-rm', 'sh', '-c', script, 'sh', ...command], { env });
      };
      context.skip(
        onSmallDisk('true').status !== 0,
        'this system gives a user no disk of their own',
      );
      const run = (...more) => onSmallDisk(NODE, CLI, ...small, ...lake.place, ...more);

      const failed = run();
      expect([failed.status, `${failed.stdout}${failed.stderr}`]).toEqual([
        1,
        expect.stringMatching(/silver.t ran out of scratch space.*runOn: 'cluster'/s),
      ]);
      writeFiles(project, { 'pipeline.ts': pipelineText(MARKED) });
      const built = run(...lake.trino);
      expect(built.status, `${built.stdout}${built.stderr}`).toBe(0);
      expect(await lake.rows('FROM silver.t')).toEqual([{ pairs: `${1500 ** 2}` }]);
    });

    test('tries an edit on the cluster, and writes nothing to production', async () => {
      const project = makeProject(MARKED, { 'silver/t.sql': 'SELECT id FROM bronze.orders' });
      const [production, home] = [
        await bucketLake(cluster, project),
        await bucketLake(cluster, project),
      ];
      const store = await openStore(production.url);
      await store.put('landing/orders.csv', orders(3));
      await production.json('run');
      const before = await store.list('');

      writeFiles(project, { 'silver/t.sql': 'SELECT sum(id) AS id FROM bronze.orders' });
      const against = ['--against', production.url];
      const record = await home.json('run', ...against, ...home.trino);
      expect(tableIn(record, 'silver.t').reason).toMatch(/on the cluster$/);
      expect(await home.json('query', 'FROM silver.t', ...against)).toEqual([{ id: '3' }]);
      expect([await store.list(''), await home.tables()]).toEqual([before, []]);
    });

    test('says what --trino must name, if the schema is not there', async () => {
      const lake = await bucketLake(
        cluster,
        makeProject(MARKED, { 'silver/t.sql': 'FROM bronze.orders' }),
      );
      await (await openStore(lake.url)).put('landing/orders.csv', orders(1));
      const { status, stdout } = await lake.call('run', '--trino', `${cluster.url}_x`, '--json');
      expect([status, JSON.parse(stdout).message]).toEqual([
        1,
        expect.stringMatching(/could not make a table: .*crisol_x.*must name a Hive catalog/),
      ]);
    });
  });
