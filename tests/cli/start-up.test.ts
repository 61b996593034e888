import { execFileSync } from 'node:child_process';
import { copyFileSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BUNDLE, BYTECODE } from '../../src/cli/command-bundle.ts';
import { VERSION } from '../../src/version.ts';
import { tempFolder, writeFiles } from '../support/project.ts';
import { ROOT } from '../support/tiers.ts';

const DIST = join(ROOT, 'dist');
const node = (...args) => execFileSync(process.execPath, args, { encoding: 'utf8' }).trim();

test('a fresh process accepts the bytecode that the build saved', () => {
  const isRejected = `new vm.Script(fs.readFileSync(process.argv[1], 'utf8'), {
    cachedData: fs.readFileSync(process.argv[2]) }).cachedDataRejected`;
  expect(node('--print', isRejected, join(DIST, BUNDLE), join(DIST, BYTECODE))).toBe('false');
});

test.each([
  ['missing', () => ({})],
  ['cut short', () => ({ [BYTECODE]: readFileSync(join(DIST, BYTECODE)).subarray(0, 100_000) })],
  ['something else', () => ({ [BYTECODE]: 'not bytecode' })],
])('the command starts where its bytecode is %s', (_, files) => {
  const folder = writeFiles(tempFolder(), { 'package.json': '{ "type": "module" }', ...files() });
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
  for (const name of ['crisol.js', BUNDLE]) copyFileSync(join(DIST, name), join(folder, name));
  expect(node(join(folder, 'crisol.js'), '--version')).toBe(VERSION);
});
