import type { Command } from 'commander';
import type { Explanation } from '../../transform/explain-table.ts';
import { action } from '../action.ts';
import { type Line, strong, warn } from '../terminal/print.ts';
import { listed } from '../terminal/words.ts';

export function addExplain(program: Command): void {
  program
    .command('explain [table]')
    .description('say how each table is kept up to date, by which key, and why')
    .action(
      action(async ({ place, args: [table] }) => {
        const { explain } = await import('../../commands/explain.ts');
        const result = await explain({ ...place, table });
        return { result, lines: result.tables.flatMap(linesOf) };
      }),
    );
}

function linesOf(table: Explanation): Line[] {
  const keys = new Map<string, string[]>();
  for (const { name, inputs } of table.keys)
    keys.set(inputs.join(', '), [...(keys.get(inputs.join(', ')) ?? []), name]);
  const list = (title: string, items: readonly string[]): string[] =>
    items.length ? [`  ${title}:`, ...items.map((item) => `    - ${item}`)] : [];
  return [
    strong(`${table.name} (${table.strategy})`),
    `  ${table.summary}`,
    ...list(
      'Keys',
      [...keys].map(([inputs, names]) => `${listed(names, 8)}: of ${inputs}`),
    ),
    ...list('Rebuilt whole when', table.rebuiltWhen),
    ...list('In the way', table.obstacles),
    ...list('Open if rows tie', table.ties),
    ...table.warnings.map((text) => warn(`  Warning: ${text}`)),
    '',
  ];
}
