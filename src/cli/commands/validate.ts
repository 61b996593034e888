import type { Command } from 'commander';
import { action } from '../action.ts';
import type { Line } from '../terminal/print.ts';
import { counted } from '../terminal/words.ts';

export function addValidate(program: Command): void {
  program
    .command('validate')
    .description('check pipeline.ts and the SQL, without reading any data')
    .action(
      action(async ({ place }) => {
        const { validate } = await import('../../commands/validate.ts');
        const result = await validate(place);
        const { name, sources, tables, checks, dashboards } = result;
        const parts = Object.entries({
          source: sources,
          table: tables,
          check: checks,
          dashboard: dashboards,
        });
        const text = `The pipeline ${name} is valid: ${parts.map(([noun, names]) => counted(names.length, noun)).join(', ')}.`;
        const warnings = result.warnings.map(
          ({ table, file, message }): Line => ({
            text: `Warning: ${table} (${file}): ${message}`,
            tone: 'warn',
          }),
        );
        return { result, lines: [...warnings, { text, tone: 'good' }] };
      }),
    );
}
