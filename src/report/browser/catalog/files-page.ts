import type { Catalog, CatalogFile } from '../../report-content.ts';
import { dataTable, type TableColumn } from '../data-table.ts';
import { type Child, element } from '../element.ts';
import {
  badge,
  countColumn,
  emptyState,
  excerptNote,
  fileSize,
  moment,
  note,
  pageHeading,
  panel,
  searchable,
} from '../page-parts.ts';
import { looseFilePanels } from './loose-files.ts';

/** A loaded row may yet break a table's rule, so these say nothing of that table's quarantine. */
export const accountingColumns: TableColumn<Partial<Pick<CatalogFile, 'accounting'>>>[] = [
  countColumn('Rows read', ({ accounting }) => accounting?.read),
  countColumn('Loaded', ({ accounting }) => accounting?.loaded),
  countColumn('Unreadable', ({ accounting }) => accounting?.quarantined),
  countColumn('Skipped', ({ accounting }) => accounting?.skipped),
];

export function filesPage(catalog: Catalog): Child {
  const { files } = catalog;
  const stillPublished = new Set(catalog.withdrawn.map(({ seq }) => seq));
  const name = ({ seq, path, hash, state, because }: CatalogFile): Child => [
    element('span', { title: `SHA-256 starts with ${hash}` }, path),
    because && note(`${state} ${state === 'duplicate' ? 'of' : 'by'} ${because}`),
    stillPublished.has(seq) && note('its rows are still in the figures'),
  ];
  const list = (found: CatalogFile[]): Child =>
    dataTable<CatalogFile>(
      [
        countColumn('No.', ({ seq }) => seq),
        { label: 'File', cell: name, sortBy: ({ path }) => path, style: 'prose' },
        {
          label: 'Source',
          cell: ({ source }) => source,
          sortBy: ({ source }) => source,
          style: 'nowrap',
        },
        { label: 'State', cell: ({ state }) => badge(state), sortBy: ({ state }) => state },
        { label: 'Arrived', cell: ({ at }) => moment(at), sortBy: ({ at }) => at, style: 'nowrap' },
        {
          label: 'Size',
          cell: ({ bytes }) => fileSize(bytes),
          sortBy: ({ bytes }) => bytes,
          style: 'number',
        },
        ...accountingColumns,
      ],
      found,
      { label: 'Ledger', pageSize: 25 },
    );
  const textOf = ({ path, source, state, hash }: CatalogFile): string =>
    [path, source, state, hash].join(' ');
  return [
    pageHeading(
      'Files',
      'Rows read = loaded + unreadable + skipped. Unreadable rows are in quarantine, as are loaded rows that break a rule.',
    ),
    looseFilePanels(catalog),
    panel(
      'Ledger',
      files.total
        ? searchable('Search by name, source or state', files.items, textOf, list)
        : emptyState('No file has been accepted yet.'),
      excerptNote(files, 'the latest', '“crisol files” lists the others.'),
    ),
  ];
}
