import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { tempFolder, writeFiles } from './project.ts';

/** Starts a Trino on loopback, from this conda environment, with the Delta catalog `lake`. */
export async function startTrino(prefix) {
  const home = join(prefix, 'opt/trino-server');
  const folder = tempFolder();
  const port = await freePort();
  const properties = (values) =>
    Object.entries(values)
      .map(([name, value]) => `${name}=${value}\n`)
      .join('');
  writeFiles(folder, {
    'etc/config.properties': properties({
      'node.environment': 'test',
      'node.bind-ip': '127.0.0.1',
      'node.internal-address': '127.0.0.1',
      'http-server.http.port': port,
      'discovery.uri': `http://127.0.0.1:${port}`,
    }),
    'etc/catalog/lake.properties': properties({
      'connector.name': 'delta_lake',
      'hive.metastore': 'file',
      'hive.metastore.catalog.dir': pathToFileURL(join(folder, 'metastore')),
      'delta.register-table-procedure.enabled': true,
    }),
  });
  // Loading all fifty plugins would take minutes.
  mkdirSync(join(folder, 'plugin'));
  symlinkSync(join(home, 'plugin/delta-lake'), join(folder, 'plugin/delta-lake'));
  const options = [
    '-Xmx2G',
    '-XX:+UseG1GC',
    '-XX:TieredStopAtLevel=1',
    '-Dconfig=etc/config.properties',
  ];
  const server = spawn(
    join(prefix, 'bin/java'),
    [...options, '-cp', join(home, 'lib/*'), 'io.trino.server.TrinoServer'],
    {
      cwd: folder,
    },
  );
  let log = '';
  for (const stream of [server.stdout, server.stderr]) stream.on('data', (text) => (log += text));
  while (!log.includes('SERVER STARTED')) {
    if (server.exitCode !== null) throw new Error(`Trino did not start:\n${log.slice(-4000)}`);
    await setTimeout(500);
  }
  return { query: (text) => query(port, text), stop: () => server.kill('SIGKILL') };
}

async function query(port, text) {
  const headers = { 'X-Trino-User': 'test' };
  const rows = [];
  let reply = await fetch(`http://127.0.0.1:${port}/v1/statement`, {
    method: 'POST',
    headers,
    body: text,
  });
  for (;;) {
    const { data = [], error, nextUri } = await reply.json();
    if (error) throw new Error(`Trino refused ${text}: ${error.message}`);
    rows.push(...data);
    if (!nextUri) return rows;
    reply = await fetch(nextUri, { headers });
  }
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}
