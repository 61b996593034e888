// A deployment on the emulator, with Trino behind its Athena calls. The scenarios share a stack,
// and each builds on the lake that the last one left.
import { Glue } from '@aws-sdk/client-glue';
import { afterEach, beforeAll, expect, test } from 'vitest';
import { MOST_PAUSES } from '../../functions/pause.ts';
import { OUTSIDE, useCloud } from '../aws/cloud.ts';
import { deniedCalls } from '../aws/policies.ts';
import { noEmulator } from '../emulator/tools.ts';
import { makeProject } from '../support/project.ts';
import { installTrino } from '../support/servers/trino.ts';
import { tier } from '../support/tiers.ts';
import { IS_LONG } from './use-cluster.ts';

const noAthena = OUTSIDE ? 'another emulator has no Trino' : (noEmulator ?? installTrino().missing);

const SHOP = {
  name: 'shop',
  sources: {
    orders: {
      match: '*.csv',
      columns: {
        id: { type: 'integer' },
        buyer: { type: 'text' },
        amount: { type: 'decimal(12,2)' },
        paid: { type: 'timestamp' },
      },
    },
  },
  tables: {
    'silver.ranks': {
      runOn: 'cluster',
      rules: { positive: 'amount > 0' },
      checks: { small: 'SELECT id FROM silver.ranks WHERE amount > 1000' },
    },
  },
};
const RANKS = `SELECT id, buyer, amount, paid, rank() OVER (ORDER BY amount DESC) AS place
  FROM bronze.orders`;
const PAID = '2026-01-31 10:00:00.123456';

const longTier = IS_LONG ? tier : (name) => test.skip(`${name}, in "npm run test:cluster"`);

longTier('on Athena, emulated', noAthena, () => {
  const cloud = useCloud();
  let [shop, athena, trino, worker] = [];
  let [orders, runsSeen, queriesSeen] = [0, 0, 0];

  beforeAll(async () => {
    athena = cloud.emulator.athena;
    const project = makeProject(SHOP, { 'silver/ranks.sql': RANKS });
    [shop, trino] = await Promise.all([
      cloud.deploy({ project, scanLimit: 2 }),
      athena.engine.start({ hasWorker: true }),
    ]);
    worker = trino.worker;
    return () => worker.stop();
  });
  afterEach(() => {
    cloud.emulator.intercept = athena.amend = undefined;
  });

  const drop = (...lines) =>
    shop.drop(`${crypto.randomUUID()}.csv`, ['id,buyer,amount,paid', ...lines, ''].join('\n'));
  const dropOrder = (...more) => drop(`${++orders},Zoë,${orders}.25,${PAID}`, ...more);

  async function expectRanks(count) {
    const shown = 'id::INT AS id, buyer, amount::TEXT AS amount, paid::TIMESTAMP::TEXT AS paid';
    expect(
      await shop.query(`SELECT ${shown}, place::INT AS place FROM silver.ranks ORDER BY id`),
    ).toEqual(
      Array.from({ length: count }, (_, at) => ({
        id: at + 1,
        buyer: 'Zoë',
        amount: `${at + 1}.25`,
        paid: PAID,
        place: count - at,
      })),
    );
  }

  /** Waits for quiet, sees that nothing is left over, and gives what has happened since last. */
  async function outcome() {
    await shop.settled();
    const runs = (await shop.runs()).reverse().slice(runsSeen);
    const queries = athena.queries.slice(queriesSeen).map(({ Status }) => Status.State);
    runsSeen += runs.length;
    queriesSeen += queries.length;
    expect((await new Glue().getTables({ DatabaseName: 'shop_cluster' })).TableList).toEqual([]);
    expect(await shop.store.list('_runs/leftovers/')).toEqual([]);
    expect(runs.flatMap(({ warnings }) => warnings)).toEqual([]);
    return { runs, statuses: runs.map(({ status }) => status), queries };
  }

  /** Each fault is `[matches, act, times]`. Gives whether all of them have been used up. */
  function inject(...faults) {
    const left = faults.map(([, , times = 1]) => times);
    cloud.emulator.intercept = (call) => {
      const at = faults.findIndex(([matches], index) => left[index] && matches(call));
      if (at < 0) return undefined;
      left[at]--;
      return faults[at][1](call);
    };
    return () => !left.some(Boolean);
  }
  const calling =
    (name, path = '') =>
    ({ action, resource }) =>
      action === name && resource.includes(path);
  const polling = calling('athena:GetQueryExecution');
  const kill = () => ({ kill: 'Runtime.ExitError' });
  const throttle = (code) => () => ({ status: 400, code });

  /** A fault that keeps the next query running, until `end` is called. */
  function slowQuery() {
    let end;
    const ended = new Promise((resolve) => (end = resolve));
    return { fault: [calling('glue:GetTable'), () => ended], end: () => end() };
  }

  async function nextRun() {
    cloud.emulator.intercept = athena.amend = undefined;
    const { status, stdout, stderr } = await shop.command('run', '--remote', '--cost');
    expect(status, stdout + stderr).toBe(0);
    expect(await outcome()).toMatchObject({ statuses: ['published'] });
    await expectRanks(orders);
    return stdout;
  }

  test('a drop becomes a release, and throttling or a killed function starts no second query', async () => {
    const isSpent = inject(
      [calling('athena:StartQueryExecution'), throttle('TooManyRequestsException'), 2],
      [calling('s3:PutObject', '/leftovers/athena/queries/'), kill],
      [polling, throttle('ThrottlingException'), 2],
    );
    await dropOrder(`0,refund,-1,${PAID}`);
    const { runs, ...rest } = await outcome();
    expect(rest, runs[0].message).toEqual({
      statuses: ['published'],
      queries: ['SUCCEEDED', 'SUCCEEDED'],
    });
    expect(isSpent()).toBe(true);
    await expectRanks(1);
    expect(await shop.query('SELECT buyer FROM quarantine.silver_ranks')).toEqual([
      { buyer: 'refund' },
    ]);
    expect(await shop.store.list('_runs/cluster/')).toEqual([]);

    const scanned = athena.queries.map(({ Statistics }) => Statistics.DataScannedInBytes);
    expect(Math.min(...scanned)).toBeGreaterThan(0);
    expect(runs[0]).toMatchObject({
      queries: [
        { label: 'silver.ranks', bytesScanned: scanned[0] },
        { label: 'silver.ranks.small', bytesScanned: scanned[1] },
      ],
      usage: { bytesScanned: scanned[0] + scanned[1], bytesBilled: 20 * 2 ** 20 },
    });
    // The calls after each pause are counted, and the one that was killed is not.
    const answered = cloud.emulator.invocations.filter(
      ({ event, error }) => !error && (event.taskKey || event.action),
    );
    expect(answered.filter(({ result }) => result.taskKey).length).toBeGreaterThanOrEqual(2);
    expect(runs[0].usage.invocations).toBe(answered.length);
  });

  test('a worker that is killed in mid-query fails the run, and the next one recovers', async () => {
    const scanning = (call) => call.byAthena && calling('s3:GetObject', '.parquet')(call);
    const isSpent = inject([(call) => scanning(call) && call.range, () => worker.stop()]);
    await dropOrder();
    const { runs, statuses, queries } = await outcome();
    expect([isSpent(), statuses, queries]).toEqual([true, ['failed'], ['FAILED']]);
    expect(runs[0].message).toMatch(/^silver\.ranks failed on Athena with error 200/);
    await expectRanks(orders - 1);

    worker = await trino.startWorker();
    expect(await nextRun()).toMatch(/Athena +\$0\.0001 +0\.0 MB scanned, billed as 20\.0 MB/);
  });

  test('a function that keeps dying in mid-query fails the run, which cancels the query', async () => {
    const query = slowQuery();
    inject(query.fault, [polling, kill, 2]);
    await dropOrder();
    expect(await outcome()).toMatchObject({ statuses: ['failed'], queries: ['CANCELLED'] });
    query.end();
    await expectRanks(orders - 1);
    await nextRun();
  });

  test.each([
    ['ABORTED', undefined],
    ['TIMED_OUT', 'States.Timeout'],
  ])(
    'an execution that is %s has its query cancelled, and its recovery starts another',
    async (status, error) => {
      const query = slowQuery();
      const stop = async () => {
        const running = (await shop.executions()).find(({ status }) => status === 'RUNNING');
        await shop.sfn.stopExecution({ executionArn: running.executionArn, error });
      };
      inject(query.fault, [polling, stop], [calling('glue:DeleteTable'), query.end]);
      await dropOrder();
      expect(await outcome()).toMatchObject({
        runs: [{ message: expect.stringContaining(`execution is ${status}`) }, {}],
        statuses: ['interrupted', 'published'],
        queries: ['CANCELLED', 'SUCCEEDED', 'SUCCEEDED'],
      });
      await expectRanks(orders);
    },
  );

  test('a query may outlast more waves than a failing task is given', async () => {
    const query = slowQuery();
    const isCalledAgain = ({ action, event }) => action === 'lambda:InvokeFunction' && event.used;
    let waves = 0;
    const skipPauses = ({ event }) => {
      event.used[3] = MOST_PAUSES;
      if (++waves === 4) query.end();
    };
    const isSpent = inject(query.fault, [isCalledAgain, skipPauses, 4]);
    await dropOrder();
    expect(await outcome()).toMatchObject({
      statuses: ['published'],
      queries: ['SUCCEEDED', 'SUCCEEDED'],
    });
    expect(isSpent()).toBe(true);
    await expectRanks(orders);
  });

  test('a query at the scan limit is not started again, and the error names the setting', async () => {
    athena.amend = ({ Statistics }) => (Statistics.DataScannedInBytes = 3 * 2 ** 30);
    await dropOrder();
    const { runs, statuses, queries } = await outcome();
    expect([statuses, queries]).toEqual([['failed'], ['CANCELLED']]);
    expect(runs[0].message).toMatch(/^silver\.ranks failed .* may scan 2 GB.*-c scanLimit/);
    expect(runs[0].usage.bytesBilled).toBe(2 * 2 ** 30);
    await expectRanks(orders - 1);
    await nextRun();
  });

  test('a blocked run is repeated with no query, and at no price', async () => {
    await drop(`99,rich,2000,${PAID}`);
    expect(await outcome()).toMatchObject({ statuses: ['blocked'] });
    const { status, stdout } = await shop.command('run', '--remote', '--cost');
    expect([status, stdout]).toEqual([1, expect.not.stringContaining('scanned')]);
    expect(await outcome()).toMatchObject({ statuses: ['blocked'], queries: [] });
    await expectRanks(orders);
  });

  test("every call, and each that Athena makes for a function, is within the role's policy", () => {
    const { calls } = cloud.emulator;
    expect(calls.filter(({ byAthena }) => byAthena).map(({ action }) => action)).toEqual(
      expect.arrayContaining(['glue:GetTable', 's3:GetObject', 's3:PutObject']),
    );
    expect(deniedCalls(shop, calls)).toEqual([]);
  });
});
