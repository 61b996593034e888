import type { Catalog, CatalogTable, ReportContent } from '../../report-content.ts';
import { dataTable } from '../data-table.ts';
import { type Child, element } from '../element.ts';
import {
  badge,
  countColumn,
  counted,
  emptyState,
  facts,
  link,
  moment,
  note,
  pageHeading,
  panel,
  tableLink,
} from '../page-parts.ts';
import { looseFilePanels } from './loose-files.ts';
import { failedChecks, runFiles } from './runs-page.ts';
import { stateOf } from './tables-page.ts';

export function statusPage({ release }: ReportContent, catalog: Catalog): Child {
  const runs = catalog.runs.items;
  const run = runs.find(({ runId }) => runId === catalog.lastRun);
  const stopped = runs.filter(({ runId }) => catalog.stoppedRuns.includes(runId));
  const arrival = runs.find(({ files, preview }) => files.total && !preview);
  const checks = catalog.tables.flatMap((table) => table.checks).filter(({ status }) => status);
  const passed = checks.filter(({ status }) => status === 'passed').length;
  const quarantined = catalog.quarantines.reduce((rows, quarantine) => rows + quarantine.rows, 0);
  const tile = (title: string, figure: Child, about: Child): HTMLElement =>
    element(
      'section',
      { class: 'panel card' },
      element('header', {}, element('h2', {}, title)),
      element('p', { class: 'figure' }, figure),
      note(about),
    );
  const params = Object.entries(catalog.params).map(([name, value]) => [name, value ?? 'null']);
  return [
    pageHeading('Status', 'What arrived, what was refused, and what became of every row.'),
    element(
      'div',
      { class: 'cards' },
      tile(
        'Release',
        release ? String(release.number) : 'None',
        release
          ? [
              moment(release.at),
              release.rollback && `, with the tables of release ${release.rollback.to}`,
            ]
          : 'Nothing is published',
      ),
      tile(
        'Last run',
        run ? badge(run.status) : 'None',
        run && link(['runs', run.runId], moment(run.startedAt)),
      ),
      tile(
        'Checks passed',
        checks.length ? `${passed} of ${checks.length}` : 'None',
        release && `In release ${release.number}`,
      ),
      tile(
        'Rows in quarantine',
        release ? quarantined.toLocaleString() : 'None',
        release
          ? link(['quarantine'], `In release ${release.number}, by reason`)
          : 'Nothing is published',
      ),
    ),
    stopped.map((blocked) =>
      failedChecks(
        blocked.failedChecks.filter(({ status }) => status === 'failed'),
        blocked,
      ),
    ),
    failedChecks(catalog.failedChecks),
    looseFilePanels(catalog),
    panel(
      'Latest arrivals',
      arrival
        ? [
            element(
              'p',
              { class: 'about' },
              `${counted(arrival.files.total, 'file')} in the ${arrival.status} run of `,
              link(['runs', arrival.runId], moment(arrival.startedAt)),
            ),
            runFiles(arrival, 6),
          ]
        : emptyState('No recent run has taken a file.'),
    ),
    panel(
      'Rows of each table',
      rowAccounting(catalog.tables.filter(({ kind }) => kind === 'bronze' || kind === 'table')),
    ),
    params.length > 0 && panel('Parameters', facts(Object.fromEntries(params))),
  ];
}

function rowAccounting(tables: readonly CatalogTable[]): Child {
  if (!tables.some(({ rows }) => rows !== undefined))
    return emptyState('No table is published yet.');
  return [
    element('p', { class: 'about' }, 'As published. Rows in = duplicates + quarantined + kept.'),
    dataTable<CatalogTable>(
      [
        {
          label: 'Table',
          cell: ({ name }) => tableLink(name),
          sortBy: ({ name }) => name,
          style: 'nowrap',
        },
        countColumn('Rows in', ({ accounting }) => accounting?.selected),
        countColumn('Duplicates', ({ accounting }) => accounting?.duplicates),
        countColumn('Quarantined', ({ accounting }) => accounting?.quarantined),
        countColumn('Kept', ({ accounting }) => accounting?.kept),
        { label: 'State', cell: (table) => badge(stateOf(table)), sortBy: stateOf },
      ],
      tables,
      { label: 'Rows of each table' },
    ),
  ];
}
