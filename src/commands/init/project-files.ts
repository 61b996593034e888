import { rolesOf } from './column-roles.ts';
import type { DraftSource, DraftTable, Guessed } from './draft.ts';
import { Commented, typescriptText } from './typescript-text.ts';

/** Gives a name as SQL must spell it. */
export type Quote = (name: string) => string;

const DASHBOARDS = 3;

/** `pipeline.ts` and the SQL files, by their paths in the project. */
export function projectFiles(
  name: string,
  sources: readonly DraftSource[],
  tables: readonly DraftTable[],
  quote: Quote,
): Record<string, string> {
  const ranked = tables.toSorted((a, b) => interest(b) - interest(a) || b.rows - a.rows);
  const declaration = {
    name,
    sources: Object.fromEntries(
      sources.map((source) => [source.name, sourceDeclaration(source, commented)]),
    ),
    tables: Object.fromEntries(
      tables.map((table) => [`silver.${table.name}`, tableDeclaration(table)]),
    ),
    dashboards: Object.fromEntries(
      ranked
        .filter((table, at) => at === 0 || interest(table) > 0)
        .slice(0, DASHBOARDS)
        .map(dashboard),
    ),
  };
  return {
    'pipeline.ts':
      `import { definePipeline } from 'crisol';\n\n` +
      `export default definePipeline(${typescriptText(declaration, '', Infinity)});\n`,
    ...Object.fromEntries(
      tables.map((table) => [`silver/${table.name}.sql`, silverSql(table, quote)]),
    ),
    ...Object.fromEntries(ranked.slice(0, 1).map((table) => goldFile(table, quote))),
  };
}

/** `shown` makes each entry: its value alone, or with its comment. */
export function sourceDeclaration(
  { match, options, columns }: DraftSource,
  shown: (entry: Guessed<unknown>) => unknown,
): object {
  return {
    match: shown({ ...match, value: match.value.length === 1 ? match.value[0] : match.value }),
    ...Object.fromEntries(Object.entries(options).map(([option, entry]) => [option, shown(entry)])),
    columns: Object.fromEntries(columns.map((column) => [column.name, shown(column)])),
  };
}

function commented({ value, guess }: Guessed<unknown>): Commented {
  return new Commented(value, guess && `Guess: ${guess}`);
}

function tableDeclaration({ key, keepsLatest, references }: DraftTable): Commented {
  const foreignKeys = Object.entries(references).map(([column, { value, guess }]) => [
    column,
    commented({ value: { to: value, severity: 'warn' }, guess }),
  ]);
  const options = {
    key: key.value.length ? commented(key) : undefined,
    onDuplicate: keepsLatest ? 'keepLatest' : undefined,
    references: foreignKeys.length ? Object.fromEntries(foreignKeys) : undefined,
  };
  return commented({ value: options, guess: key.value.length ? undefined : key.guess });
}

/** How much a first summary can make of a table. */
function interest(table: DraftTable): number {
  const { date, amounts } = rolesOf(table);
  return (date ? 2 : 0) + (amounts.length ? 1 : 0);
}

function silverSql({ name, columns, key }: DraftTable, quote: Quote): string {
  const lineage = key.value.length
    ? '  _file, -- lets a failing check name the file\n' +
      "  _order -- tells which row is the latest, for onDuplicate: 'keepLatest'"
    : '  _file -- lets a failing check name the file';
  const selected = columns.map((column) => `  ${quote(column.name)},\n`).join('');
  return (
    `-- Clean, rename and join here.\nSELECT\n${selected}${lineage}\n` +
    `FROM bronze.${quote(name)}\n`
  );
}

function goldFile(table: DraftTable, quote: Quote): [string, string] {
  const { date, choice, amounts } = rolesOf(table);
  const group = date
    ? { name: 'month', value: `date_trunc('month', ${quote(date)})::DATE AS month` }
    : choice && { name: choice, value: quote(choice) };
  const selected = [
    ...(group ? [group.value] : []),
    `count(*) AS ${unusedName('row_count', table)}`,
    ...amounts.map((name) => `sum(${quote(name)}) AS ${quote(name)}`),
  ];
  return [
    `gold/${table.name}_${group ? `by_${group.name}` : 'totals'}.sql`,
    `-- A first summary, guessed from the names of the columns.\n` +
      `SELECT\n  ${selected.join(',\n  ')}\n` +
      `FROM silver.${quote(table.name)}\n${group ? 'GROUP BY ALL\n' : ''}`,
  ];
}

function dashboard(table: DraftTable): [string, object] {
  const { date, choice, amounts } = rolesOf(table);
  const count = unusedName('row_count', table);
  const main = amounts[0] ?? count;
  const filters = [...(date ? [{ dateRange: date }] : []), ...(choice ? [{ choice }] : [])];
  return [
    table.name.replaceAll('_', ' ').replace(/^./, (letter) => letter.toUpperCase()),
    {
      data: `silver.${table.name}`,
      filters: filters.length ? filters : undefined,
      measures: {
        [count]: { count: true },
        ...Object.fromEntries(amounts.map((name) => [name, { sum: name }])),
      },
      widgets: [
        ...[count, ...amounts].map((card) => ({ card })),
        ...(date ? [{ line: main, by: date }] : []),
        ...(choice ? [{ bar: main, by: choice, top: 10 }] : []),
      ],
    },
  ];
}

function unusedName(name: string, table: DraftTable): string {
  return table.columns.some((column) => column.name === name)
    ? unusedName(`${name}_all`, table)
    : name;
}
