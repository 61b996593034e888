import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { TrinoClient } from '../../../src/transform/cluster/trino-client.ts';
import { condaEnvironment } from '../conda.ts';
import { freePort, startServer } from './server-process.ts';

export const installTrino = () => condaEnvironment('trino', ['trino-server=434']);

/** A catalog of Hive tables in the S3 server that `env` points at. All else is Trino's default. */
export const hiveCatalog = (env) => ({
  'connector.name': 'hive',
  'hive.non-managed-table-writes-enabled': true,
  'hive.security': 'allow-all',
  'hive.s3.endpoint': env.AWS_ENDPOINT_URL,
  'hive.s3.region': env.AWS_REGION,
  'hive.s3.path-style-access': true,
  'hive.s3.aws-access-key': env.AWS_ACCESS_KEY_ID,
  'hive.s3.aws-secret-key': env.AWS_SECRET_ACCESS_KEY,
});

/**
 * Starts Trino on loopback, with these properties as the catalog `lake`, which has the schema
 * `crisol`. With `hasWorker` the coordinator computes nothing, and leaves that to `worker`.
 */
export async function startTrino(catalog, { hasWorker = false } = {}) {
  const port = await freePort();
  const node = (settings) =>
    startNode(catalog, { 'discovery.uri': `http://127.0.0.1:${port}`, ...settings });
  const coordinator = await node({
    'http-server.http.port': port,
    'node-scheduler.include-coordinator': !hasWorker,
    'web-ui.enabled': false,
    // A killed worker is otherwise waited for during minutes.
    'query.remote-task.max-error-duration': '20s',
  });
  const url = `http://127.0.0.1:${port}/lake/crisol`;
  const client = new TrinoClient(url);
  const query = async (text) => (await client.query(text)).rows;
  const startWorker = async () =>
    node({ coordinator: false, 'http-server.http.port': await freePort() });
  // Trino runs no statement until it has a worker.
  const worker = hasWorker ? await startWorker() : undefined;
  await query('CREATE SCHEMA crisol');
  await untilTablesAreRead(query);
  return {
    url,
    query,
    stop: coordinator.stop,
    worker,
    startWorker,
  };
}

/** Trino may take statements for some seconds before it knows of a node that has the catalog. */
async function untilTablesAreRead(query) {
  for (let triesLeft = 120; ; triesLeft--) {
    try {
      await query('CREATE TABLE IF NOT EXISTS ready AS SELECT 1 AS n');
      await query('SELECT n FROM ready');
      return await query('DROP TABLE ready');
    } catch (error) {
      if (!triesLeft || error.failure?.errorName !== 'NO_NODES_AVAILABLE') throw error;
      await sleep(500);
    }
  }
}

function startNode(catalog, settings) {
  const { prefix, missing } = installTrino();
  if (missing) throw new Error(missing);
  const home = join(prefix, 'opt/trino-server');
  const prepare = (folder) => {
    mkdirSync(join(folder, 'etc/catalog'), { recursive: true });
    writeProperties(join(folder, 'etc/config.properties'), {
      'node.environment': 'test',
      'node.bind-ip': '127.0.0.1',
      'node.internal-address': '127.0.0.1',
      'http-server.log.enabled': false,
      ...settings,
    });
    writeProperties(join(folder, 'etc/catalog/lake.properties'), {
      'hive.metastore': 'file',
      'hive.metastore.catalog.dir': pathToFileURL(join(folder, 'metastore')),
      ...catalog,
    });
    // Loading all fifty plugins would take minutes.
    const plugin = join('plugin', catalog['connector.name'].replace('_', '-'));
    mkdirSync(join(folder, 'plugin'));
    symlinkSync(join(home, plugin), join(folder, plugin));
    return [
      join(prefix, 'bin/java'),
      ...['-Xmx2G', '-XX:+UseG1GC', '-XX:TieredStopAtLevel=1', '-XX:ReservedCodeCacheSize=256M'],
      ...['-Dfile.encoding=UTF-8', '-Duser.timezone=UTC', '-Dconfig=etc/config.properties'],
      ...['-cp', join(home, 'lib/*'), 'io.trino.server.TrinoServer'],
    ];
  };
  return startServer({
    prepare,
    env: { AWS_EC2_METADATA_DISABLED: 'true' },
    isReady: (log) => log.includes('SERVER STARTED'),
  });
}

function writeProperties(path, values) {
  const lines = Object.entries(values).map(([name, value]) => `${name}=${value}\n`);
  writeFileSync(path, lines.join(''));
}
