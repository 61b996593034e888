// Makes the lake of a fixture with the built command: node scripts/make-format-fixture.mjs
// tests/fixtures/format-1 A fixture stands for lakes that users have, so it is made once, when its
// format is released, and never again.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const project = process.argv[2];
const lake = join(project, 'lake');
if (existsSync(lake))
  throw new Error(`${lake} exists. For a new format, copy the project without its lake.`);

function crisol(...args) {
  const command = fileURLToPath(new URL('../dist/crisol.js', import.meta.url));
  execFileSync(process.execPath, [command, ...args, '--project', project], { stdio: 'inherit' });
}

function publish(files) {
  mkdirSync(join(lake, 'landing'), { recursive: true });
  for (const [name, rows] of Object.entries(files)) {
    writeFileSync(join(lake, 'landing', name), ['id,day,amount', ...rows, ''].join('\n'));
  }
  crisol('run');
}

publish({ 'a.csv': ['1,2026-01-01,10.00', '2,2026-01-02,20.00'] });
publish({
  'a.csv': ['1,2026-01-01,11.00', '2,2026-01-02,-1.00'],
  'b.csv': ['3,2026-01-02,300.00', '4,never,1.00'],
});
crisol('vacuum', '--keep', '1', '--min-age', '0');
publish({ 'c.csv': ['5,2026-01-01,4000.00'] });
crisol('files', 'withdraw', 'c.csv');
// The report is large, and any run writes it again.
rmSync(join(lake, 'reports'), { recursive: true });
