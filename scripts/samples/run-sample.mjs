import { spawnSync } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

const root = fileURLToPath(new URL('../..', import.meta.url));
const NOTICE = 'The data is a GENERATED sample: its names and figures are made up.';

/**
 * Runs an example on its sample in `lake` and prints its headline figures. Returns the exit status.
 */
export async function runSample(example, lake) {
  const sample = await import(`./${example}.mjs`);
  const label = join(lake, 'GENERATED.txt');
  if (!existsSync(label)) {
    await sample.writeSample(join(lake, 'landing'));
    writeFileSync(label, `${NOTICE}\nDelete this folder to start again.\n`);
  }

  const place = ['--project', join('examples', example), '--lake', relative(root, lake)];
  const crisol = (...args) =>
    spawnSync(process.execPath, ['dist/crisol.js', ...args, ...place], {
      cwd: root,
      stdio: 'inherit',
    }).status ?? 1;

  console.log(`Running ${example}. ${NOTICE}\n`);
  const status = crisol('run', '--offline');
  if (status !== 0) return status;
  for (const [title, query] of Object.entries(sample.headlines)) {
    console.log(`\n${title} (generated sample)`);
    if (crisol('query', query, '--format', 'table') !== 0) return 1;
  }
  console.log(`
Report:    ${pathToFileURL(join(lake, 'reports', 'index.html'))}
Query it:  npx crisol query "FROM meta.tables" ${place.join(' ')}
Real data: see ${join('examples', example, 'README.md')}`);
  return 0;
}
