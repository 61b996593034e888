import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { CLI } from '../support/project.ts';
import { noShared, ROOT, shared, tier } from '../support/tiers.ts';

tier('the judge of the SQL corpus', noShared, () => {
  test('finds every table right, updated in part and traced', { timeout: 900_000 }, async () => {
    const { stdout } = await promisify(execFile)(
      process.execPath,
      [shared('sql-corpus', 'judge.mjs')],
      { cwd: ROOT, env: { ...process.env, CRISOL: `${process.execPath} ${CLI}` } },
    ).catch((failure) => failure);
    expect(stdout).toMatch(
      /right: ([1-9]\d*) of \1\nupdated in part: ([1-9]\d*) of \2\nlineage: ([1-9]\d*) of \3\n$/,
    );
  });
});
