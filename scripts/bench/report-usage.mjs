// Loaded with `node --import`: at exit, writes the process's CPU time and peak memory where the
// benchmark asked.
import { readFileSync, writeFileSync } from 'node:fs';

process.on('exit', () => {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  // On Linux, maxRSS starts at the size of the parent that forked this process, while VmHWM starts
  // afresh.
  const peakKib =
    process.platform === 'linux'
      ? /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]
      : maxRSS;
  const usage = { cpuSeconds: (userCPUTime + systemCPUTime) / 1e6, peakBytes: peakKib * 1024 };
  writeFileSync(process.env.BENCH_USAGE, JSON.stringify(usage));
});
