import { spawn } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import type { Command } from 'commander';
import { action } from '../action.ts';

interface Options {
  dashboardsOnly?: boolean;
  output?: string;
  open: boolean;
}

export function addReport(program: Command): void {
  program
    .command('report')
    .description('build the dashboards and catalog of the latest release, and open them')
    .option(
      '--dashboards-only',
      'leave out the catalog, with its quarantined rows, file names and SQL',
    )
    .option(
      '--output <file.html>',
      'where to write it (default: reports/ in a local lake, else a temporary folder)',
    )
    .option('--no-open', 'do not open a browser')
    .action(
      action<Options>(async ({ place, options: { open, ...options }, json }) => {
        const { report } = await import('../../commands/report.ts');
        const result = await report({ ...place, ...options });
        if (open && !json) openInBrowser(result.path);
        const shown =
          result.release === null ? 'Nothing is published yet' : `Release ${result.release}`;
        const size = `${(result.bytes / 1e6).toFixed(1)} MB`;
        return {
          result,
          lines: [...result.warnings, `${shown}. The report is ${result.path} (${size}).`],
        };
      }),
    );
}

const OPENERS: Record<string, string> = { darwin: 'open', win32: 'explorer.exe' };

/** No shell is involved, so nothing in the path can be taken for a command. */
function openInBrowser(path: string): void {
  const opener = OPENERS[process.platform] ?? 'xdg-open';
  spawn(process.env.BROWSER || opener, [pathToFileURL(path).href], {
    detached: true,
    stdio: 'ignore',
  })
    // A machine with no desktop has no opener. The path is printed either way.
    .on('error', () => {})
    .unref();
}
