import { afterEach, expect, test, vi } from 'vitest';
import { printResult } from '../../src/cli/print-result.ts';
import { fileLines } from '../../src/cli/summaries/file-lines.ts';
import { grid } from '../../src/cli/terminal/grid.ts';
import { print } from '../../src/cli/terminal/print.ts';
import { withProgress } from '../../src/cli/terminal/progress.ts';
import { queryRows } from '../../src/commands/query.ts';
import { tempFolder } from '../support/project.ts';

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

/** Puts a terminal of 40 columns in the place of a standard stream, and gives what has been written to it. */
function screen(name) {
  let text = '';
  const write = (chunk, done) => {
    text += chunk;
    done?.();
  };
  vi.stubEnv('TERM', 'xterm');
  vi.spyOn(process, name, 'get').mockReturnValue({
    isTTY: true,
    columns: 40,
    hasColors: () => true,
    write,
  });
  return () => text;
}

test('long lines are broken between words, under their margin, and only tones are escapes', async () => {
  const shown = screen('stdout');
  await print([
    { text: 'Files     rejected a\u001b[2J.csv: its name matches no source', tone: 'bad' },
  ]);
  expect(shown()).toBe(
    '\u001b[31mFiles     rejected a\\u001b[2J.csv: its\n          name matches no source\u001b[0m\n',
  );
});

test('columns line up around wide and combining letters', () => {
  expect(
    grid([
      ['日本', 1000],
      ['e\u0301', 2],
    ]),
  ).toEqual(['日本  1,000', 'e\u0301         2']);
});

test('rows too wide for the screen go downwards, and a long result says that it is cut', async () => {
  const shown = screen('stdout');
  const sql =
    "SELECT range AS n, repeat('x', 18) AS a, repeat('y', 18) AS b, NULL AS c FROM range(1000) ORDER BY n";
  await queryRows({ lake: tempFolder(), sql })((result) => printResult(result, 'table'));
  expect(shown()).toMatch(
    /^n {2}0\na {2}x{18}\nb {2}y{18}\nc {2}NULL\n\nn {2}1\n[\s\S]*\(1,000 rows, the first 50 shown/,
  );
});

test('progress is one line that fits, and is gone at the end', async () => {
  const shown = screen('stderr');
  await withProgress(async (onProgress) => {
    onProgress({ stage: 'bronze', done: 1, total: 2, label: 'a very long name\nof a file.csv' });
    await vi.waitFor(() => expect(shown()).toContain('bronze  ██████████░░░░░░░░░░ 1/2'));
  });
  expect(shown()).not.toContain('\n');
  expect(shown().endsWith('…\u001b[K\r\u001b[K')).toBe(true);
});

test('a file that was taken twice in one run is named once for its unreadable rows', () => {
  const accounting = {
    read: 2,
    loaded: 1,
    quarantined: 1,
    skipped: 0,
    nulled: 0,
    missingColumns: [],
    extraColumns: [],
  };
  const files = ['loaded', 'replaced'].map((outcome) => ({
    path: 'a.csv',
    source: 'sales',
    outcome,
    accounting,
  }));
  expect(fileLines(files, 8)).toContainEqual({
    text: 'unreadable rows of a.csv are in quarantine.bronze_sales',
    tone: 'warn',
  });
});
