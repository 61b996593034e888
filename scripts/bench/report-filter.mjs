// Times the retail report: how long it takes to build, to open, and to answer a filter.
// Usage: npm run bench:report
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { createJiti } from 'jiti';
import { BenchLake } from './bench-lake.mjs';
import { inputsIn } from './inputs.mjs';
import { median } from './measure.mjs';

const TARGET_MS = 100;
const CHANGES = 40;

const { launchChromium, noChromium, openReport, visit } = await createJiti(import.meta.url).import(
  '../../tests/support/browser.ts',
);
if (noChromium) throw new Error(noChromium);
execFileSync(process.execPath, [join(import.meta.dirname, '../build.mjs'), '--no-types'], {
  stdio: 'inherit',
});
const { report } = await import('../../dist/index.js');

const cache = join(homedir(), '.cache', 'crisol-bench');
mkdirSync(cache, { recursive: true });
const folder = mkdtempSync(join(cache, 'run-'));
const browser = await launchChromium();
try {
  const retail = new BenchLake(folder, 'online-retail').drop(
    await inputsIn(cache)['online-retail'](),
  );
  const run = await retail.run();
  const builds = [];
  while (builds.length < 5) builds.push(await timed(() => report({ lake: retail.lake })));
  const path = join(retail.lake, 'reports/index.html');
  const { seconds, cpuSeconds } = median(builds);
  const share = Math.round((100 * seconds) / run.seconds);
  console.log(`Size: ${(statSync(path).size / 1e6).toFixed(2)} MB`);
  console.log(
    `Built in ${seconds.toFixed(2)} s (${cpuSeconds.toFixed(2)} s of CPU), which is ${share}% of the run`,
  );

  const { page, trouble } = await openReport(browser, path, '#/status');
  // On a busy machine, the page's own CPU time says more than the clock.
  const devTools = await page.context().newCDPSession(page);
  await devTools.send('Performance.enable', { timeDomain: 'threadTicks' });
  const pageCpu = async () =>
    (await devTools.send('Performance.getMetrics')).metrics.find(
      ({ name }) => name === 'TaskDuration',
    ).value;
  for (const dashboard of ['Executive', 'Diagnostic']) {
    const atStart = await pageCpu();
    const opening = await timed(() => visit(page, `#/dashboards/${dashboard}`));
    const whenOpen = await pageCpu();
    const times = (await page.evaluate(changeFilters, CHANGES)).sort((a, b) => a - b);
    const cpu = Math.round((1000 * ((await pageCpu()) - whenOpen)) / CHANGES);
    const [middle, worst] = [times[CHANGES / 2], times.at(-1)].map(Math.round);
    console.log(
      `${dashboard} opens in ${opening.seconds.toFixed(2)} s (${(whenOpen - atStart).toFixed(2)} s of CPU)`,
    );
    console.log(
      `  A filter takes ${middle} ms (${cpu} ms of CPU), and at worst ${worst}. The target is ${TARGET_MS}.`,
    );
  }
  if (trouble.length) throw new Error(trouble.join('\n'));
} finally {
  await browser.close();
  rmSync(folder, { recursive: true, force: true });
}

async function timed(work) {
  const [start, usage] = [performance.now(), process.cpuUsage()];
  await work();
  const { user, system } = process.cpuUsage(usage);
  return { seconds: (performance.now() - start) / 1000, cpuSeconds: (user + system) / 1e6 };
}

/**
 * In the page: the milliseconds from each change of a filter until the frame that shows it has been
 * painted.
 */
async function changeFilters(changes) {
  const painted = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  const from = document.querySelector('input[type=date]');
  const first = Date.parse(from.value);
  const country = [...document.querySelectorAll('.options label')].find(
    (label) => label.textContent === 'United Kingdom',
  );
  const times = [];
  for (let change = 0; change < changes; change++) {
    await painted();
    const start = performance.now();
    // The largest country and nearly all the days, which is the most work.
    if (change % 2) country.control.click();
    else {
      from.value = new Date(first + change * 86_400_000).toISOString().slice(0, 10);
      from.dispatchEvent(new Event('change'));
    }
    await painted();
    times.push(performance.now() - start);
  }
  return times;
}
