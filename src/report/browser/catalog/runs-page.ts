import type { FileReport, TableReport } from '../../../lake/run-record.ts';
import type { Catalog, CatalogRun, FailedCheck } from '../../report-content.ts';
import { dataTable } from '../data-table.ts';
import { type Child, element } from '../element.ts';
import {
  badge,
  countColumn,
  counted,
  duration,
  emptyState,
  excerptNote,
  facts,
  link,
  moment,
  note,
  pageHeading,
  panel,
  sampleColumns,
} from '../page-parts.ts';
import { accountingColumns } from './files-page.ts';

export function runsPage({ runs }: Catalog): Child {
  const longest = Math.max(...runs.items.map(({ seconds }) => seconds));
  const table = dataTable<CatalogRun>(
    [
      {
        label: 'Started',
        cell: (run) => link(['runs', run.runId], moment(run.startedAt)),
        sortBy: (run) => run.startedAt,
        style: 'nowrap',
      },
      { label: 'Result', cell: resultOf, sortBy: ({ status }) => status, style: 'nowrap' },
      { label: 'Trigger', cell: ({ trigger }) => trigger },
      countColumn('Release', ({ release }) => release),
      countColumn('Files', ({ files }) => files.total),
      countColumn('Tables changed', ({ tables, release }) =>
        release === null
          ? 0
          : tables.filter(({ action }) => action === 'built' || action === 'updated').length,
      ),
      {
        label: 'Time',
        cell: ({ seconds }) => timing(seconds, longest),
        sortBy: ({ seconds }) => seconds,
        style: 'number',
      },
    ],
    runs.items,
    { label: 'Runs' },
  );
  return [
    pageHeading('Runs', 'Newest first. A run publishes all its tables, or none.'),
    panel(
      null,
      runs.total ? table : emptyState('Nothing has run yet.'),
      excerptNote(runs, 'the latest', '“crisol history” lists the others.'),
    ),
  ];
}

function resultOf({ status, preview, partial }: CatalogRun): Child {
  const limits = [preview && status !== 'previewed' && '--preview', partial]
    .filter(Boolean)
    .join(' ');
  return [badge(status), limits && [' ', element('code', { class: 'faint' }, limits)]];
}

/** A run that published nothing still records what it would have done with each file and table. */
function tookEffect({ status }: CatalogRun): boolean {
  return status === 'published' || status === 'unchanged';
}

function timing(seconds: number, longest: number): Child {
  const bar = element('span', { style: `width: ${longest ? (100 * seconds) / longest : 0}%` });
  return [duration(seconds), element('span', { class: 'meter', 'aria-hidden': 'true' }, bar)];
}

export function runPage(run: CatalogRun): Child {
  const longest = Math.max(...run.tables.map(({ seconds }) => seconds));
  const layers = [...new Set(run.waves.map(({ layer }) => layer))].map((layer) => {
    const waves = run.waves.filter((wave) => wave.layer === layer);
    const total = (field: 'tasks' | 'taskSeconds'): number =>
      waves.reduce((sum, wave) => sum + wave[field], 0);
    return [
      `Work in ${layer}`,
      `${duration(total('taskSeconds'))} in ${counted(total('tasks'), 'task')}`,
    ];
  });
  const tables = dataTable<TableReport>(
    [
      { label: 'Table', cell: ({ name }) => name, sortBy: ({ name }) => name, style: 'nowrap' },
      { label: 'Action', cell: ({ action }) => badge(action), sortBy: ({ action }) => action },
      { label: 'Why', cell: ({ reason }) => reason, style: 'prose' },
      countColumn('Rows', ({ rows }) => rows),
      countColumn('Quarantined', ({ accounting }) => accounting?.quarantined),
      {
        label: 'Time',
        cell: ({ seconds }) => timing(seconds, longest),
        sortBy: ({ seconds }) => seconds,
        style: 'number',
      },
    ],
    run.tables,
    { label: 'Tables' },
  );
  return [
    pageHeading(['Run of ', moment(run.startedAt)], run.runId),
    panel(
      null,
      facts({
        Result: resultOf(run),
        Release: run.release?.toString(),
        Trigger: run.trigger,
        'Process date': run.processDate,
        'Checks passed': `${run.passedChecks} of ${run.passedChecks + run.failedChecks.length}`,
        Time: duration(run.seconds),
        ...Object.fromEntries(layers),
      }),
      run.problems.map((text) => element('p', { class: 'message' }, text)),
    ),
    failedChecks(run.failedChecks),
    panel('Files', run.files.total ? runFiles(run, 20) : emptyState('This run took no file.')),
    run.tables.length > 0 &&
      panel(
        'Tables',
        !tookEffect(run) &&
          element('p', { class: 'about' }, 'As this run built them. None of it was published.'),
        tables,
      ),
  ];
}

export function runFiles(run: CatalogRun, pageSize: number): Child {
  const { files } = run;
  const outcomeOf = ({ outcome }: FileReport): string => {
    if (tookEffect(run) || outcome === 'rejected' || outcome === 'waiting') return outcome;
    return outcome === 'removed' ? 'not removed' : 'not published';
  };
  // What a file would have replaced or brought back did not happen.
  const detailOf = (file: FileReport): Child =>
    outcomeOf(file) === 'not removed'
      ? note(`${file.detail}, but this run left its rows in the figures`)
      : outcomeOf(file) === file.outcome && file.detail && note(file.detail);
  const table = dataTable<FileReport>(
    [
      {
        label: 'File',
        cell: (file) => [file.path, detailOf(file)],
        sortBy: ({ path }) => path,
        style: 'prose',
      },
      { label: 'Outcome', cell: (file) => badge(outcomeOf(file)), sortBy: outcomeOf },
      ...accountingColumns,
    ],
    files.items,
    { label: 'Files of the run', pageSize },
  );
  return [
    table,
    excerptNote(files, 'any that need attention, then the last', 'The Files page has the ledger.'),
  ];
}

export function failedChecks(checks: readonly FailedCheck[], blocked?: CatalogRun): Child {
  return checks.map(({ name, status, message, files, sample = [] }) => {
    const names = Object.keys(sample[0] ?? {});
    const rows = sample.map((row) =>
      Object.values(row).map((cell) =>
        cell === null || typeof cell === 'string' ? cell : JSON.stringify(cell),
      ),
    );
    return panel(
      [`Check ${name} `, badge(status)],
      message && element('p', { class: 'about sentence' }, message),
      blocked &&
        note(
          'It blocked the run of ',
          link(['runs', blocked.runId], moment(blocked.startedAt)),
          '.',
        ),
      rows.length > 0 &&
        dataTable(sampleColumns(names, rows), rows, { label: `Rows that fail ${name}` }),
      files.total > 0 &&
        note(
          `The rows come from ${files.items.join(', ')}`,
          files.total > files.items.length && ` and ${files.total - files.items.length} more`,
        ),
    );
  });
}
