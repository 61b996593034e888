import { spawnSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { truncateMessage } from '../../functions/control/message.ts';
import { publicSummary } from '../../functions/control/run-summary.ts';
import { schedulerTimeZone } from '../../infra/scheduler-time-zone.ts';
import { CLI, makeProject } from '../support/project.ts';

test("a partitioned write needs at most half of Lambda's 1,024 open files", () => {
  const project = makeProject(
    {
      sources: { sizes: { match: '*.csv', columns: { size: { type: 'integer' } } } },
      tables: { 'gold.parts': { partitionBy: ['part'] } },
    },
    {
      'gold/parts.sql': 'SELECT size, unnest(range(size)) AS part FROM bronze.sizes',
      'lake/landing/1.csv': 'size\n520\n',
    },
  );
  const command = [
    '-c',
    'ulimit -n 512 && exec "$@"',
    'sh',
    process.execPath,
    CLI,
    'run',
    '--project',
    project,
  ];
  const { status, stdout } = spawnSync('/bin/sh', command, { encoding: 'utf8' });
  expect([status, stdout]).toEqual([0, expect.stringContaining('520 rows')]);
});

describe("a schedule's time zone", () => {
  test.each([
    ['UTC', 'UTC'],
    ['utc', 'UTC'],
    ['America/Sao_Paulo', 'America/Sao_Paulo'],
    ['europe/berlin', 'Europe/Berlin'],
    ['Etc/GMT+3', 'Etc/GMT+3'],
  ])('%s is deployed as %s', (given, deployed) => {
    expect(schedulerTimeZone(given)).toBe(deployed);
  });

  test.each(['PST', 'BST', 'ist', '+03:00'])('%s is refused', (given) => {
    expect(() => schedulerTimeZone(given)).toThrow(
      `"${given}" cannot be deployed. Use an IANA name`,
    );
  });
});

describe('a message to the topic', () => {
  test('is not cut within a character', () => {
    expect(truncateMessage([`${'a'.repeat(999)}📈`, 'b📈'])).toBe(`${'a'.repeat(999)}\n\nb📈`);
  });

  test("names checks, files and sources, and has none of the record's other text", () => {
    const cell = 'ada@example.com';
    const record = {
      runId: 'run-1',
      status: 'blocked',
      message: cell,
      warnings: [cell],
      checks: [
        {
          name: 'fresh',
          status: 'failed',
          message: cell,
          sample: [{ cell }],
          files: ['a.csv', cell],
        },
      ],
      files: [{ path: 'a.csv' }, { path: 'b.csv', outcome: 'rejected', detail: cell }],
      fetches: [{ source: 'crm', error: cell }],
    };
    expect(publicSummary(record, 's3://lake')).toEqual([
      'Run run-1: blocked. For the full messages: crisol history run-1 --lake s3://lake',
      'Check fresh failed (files: a.csv).',
      'Rejected b.csv.',
      'Could not fetch crm.',
    ]);
  });

  test('stays within 256 KiB, and counts the lines left out', () => {
    const message = truncateMessage(Array(400).fill('売'.repeat(5000)));
    expect(Buffer.byteLength(message)).toBeLessThan(256 * 1024);
    expect(message).toMatch(/And 350 more\.$/);
  });
});
