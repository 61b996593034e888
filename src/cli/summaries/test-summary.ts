import type { SqlTestReport, SqlTestResult } from '../../commands/test-sql.ts';
import type { Row } from '../../duckdb/session.ts';
import type { RowDifference } from '../../transform/sql-test/compare-rows.ts';
import { grid } from '../terminal/grid.ts';
import { bad, good, type Line, strong } from '../terminal/print.ts';
import { counted } from '../terminal/words.ts';

export function testSummary({ tests, failed }: SqlTestReport): Line[] {
  if (!tests.length) return ['There are no tests. Write them in files named tests/<name>.test.ts.'];
  const verdict: Line = failed
    ? bad(`${failed} of ${counted(tests.length, 'test')} failed.`)
    : good(`${counted(tests.length, 'test')} passed.`);
  const lines = tests.flatMap((test, index): Line[] => [
    ...(test.file === tests[index - 1]?.file ? [] : [strong(test.file)]),
    ...testLines(test),
  ]);
  return [...lines, '', verdict];
}

function testLines({ name, passed, error, differences }: SqlTestResult): Line[] {
  if (passed) return [`  ok    ${name}`];
  const details = [...(error?.split('\n') ?? []), ...differences.flatMap(differenceLines)];
  return [bad(`  FAIL  ${name}`), ...details.map((line) => `        ${line}`)];
}

function differenceLines({ table, columns, missing, unexpected }: RowDifference): string[] {
  const valuesOf = (rows: Row[], column: string): string =>
    rows
      .map((row) => shown(row[column]))
      .sort()
      .join('\n');
  const differing = columns.filter(
    (column) =>
      missing.every((row) => column in row) &&
      valuesOf(missing, column) !== valuesOf(unexpected, column),
  );
  const heading =
    missing.length === unexpected.length && differing.length
      ? `${table} differs in ${differing.join(', ')}:`
      : `${table} has ${counted(missing.length, 'row')} missing and ${unexpected.length} ` +
        'unexpected:';
  const cells = (label: string, rows: Row[]): string[][] =>
    rows.map((row) => [label, ...columns.map((column) => shown(row[column]))]);
  return [
    heading,
    ...grid([...cells('expected', missing), ...cells('found', unexpected)], {
      header: ['', ...columns],
    }),
  ];
}

/** Text is quoted where it could not otherwise be told from null, or its spaces would not show. */
function shown(value: Row[string] | undefined): string {
  if (value === undefined) return '';
  return typeof value === 'string' && !/^$|^null$|^\s|\s$/.test(value)
    ? value
    : JSON.stringify(value);
}
