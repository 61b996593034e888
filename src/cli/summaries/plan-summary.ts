import type { Forecast } from '../../run/forecast.ts';
import { grid } from '../terminal/grid.ts';
import { bad, type Line } from '../terminal/print.ts';
import { oneLine } from '../terminal/printable.ts';
import { counted, listed } from '../terminal/words.ts';
import { section } from './section.ts';

/** What a run would do. */
export function planSummary({ fetches, files, tables }: Forecast): Line[] {
  const accepted = files.filter(({ problem }) => !problem);
  const bySource = [...new Set(accepted.map(({ source }) => source))].map((name) => {
    const paths = accepted.filter(({ source }) => source === name).map(({ path }) => oneLine(path));
    return `${counted(paths.length, 'file')} for ${name}: ${listed(paths, 3)}`;
  });
  const refused = files.flatMap(({ path, problem }): Line[] =>
    problem ? [bad(`would reject ${oneLine(path)}: ${problem}`)] : [],
  );
  return [
    ...section(
      'Fetch',
      fetches.map((source) => `${source} would be asked for new data first`),
    ),
    ...section('Files', files.length ? [...bySource, ...refused] : ['none waiting']),
    ...section('Tables', grid(tables.map(({ name, action, reason }) => [name, action, reason]))),
    'This was a dry run: nothing was fetched, read or published.',
  ];
}
