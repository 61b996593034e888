import type { Catalog, QuarantineSummary } from '../../report-content.ts';
import { dataTable } from '../data-table.ts';
import { type Child, element } from '../element.ts';
import {
  counted,
  emptyState,
  excerptNote,
  note,
  pageHeading,
  panel,
  sampleColumns,
  tableLink,
} from '../page-parts.ts';

export function quarantinePage(catalog: Catalog): Child {
  const held = catalog.quarantines.filter(({ rows }) => rows);
  return [
    pageHeading(
      'Quarantine',
      'Rows that could not be read or broke a rule. Mend the file or the rule, and the next run lets them in.',
    ),
    held.length
      ? held.map((quarantine) => quarantinePanel(catalog, quarantine))
      : panel(null, emptyState('No row is in quarantine.')),
  ];
}

function quarantinePanel(
  { tables }: Catalog,
  { table, owner, rows, columns, reasons, problem }: QuarantineSummary,
): Child {
  const rules = tables.find(({ name }) => name === owner)?.rules ?? [];
  const sections = reasons.items.map(({ reason, rows: count, sample }, index) => {
    const rule = rules.find(({ name }) => name === reason);
    // Where a row came from, then the columns that the rule tests, then the rest.
    const tested: string[] = rule?.condition.toLowerCase().match(/\w+/g) ?? [];
    const place = ({ label }: { label: string }): number =>
      label.startsWith('_') ? 0 : tested.includes(label) ? 1 : 2;
    const shown = sampleColumns(columns, sample).sort((a, b) => place(a) - place(b));
    return element(
      'details',
      { class: 'reason', open: index === 0 },
      element(
        'summary',
        {},
        element('span', { class: 'name' }, reason),
        element('span', {}, counted(count, 'row')),
        element(
          'span',
          { class: 'meter', 'aria-hidden': 'true' },
          element('span', { style: `width: ${(100 * count) / rows}%` }),
        ),
      ),
      rule && note('A row is kept where ', element('code', {}, rule.condition)),
      dataTable(shown, sample, { label: `Sample rows for ${reason}` }),
      sample.length < count && note(`A sample of ${sample.length}.`),
    );
  });
  return panel(
    [tableLink(owner), `: ${counted(rows, 'row')}`],
    element(
      'p',
      { class: 'about' },
      'A row counts under each of its reasons. To see them all: ',
      element('code', {}, `crisol query "FROM ${table}"`),
    ),
    problem && element('p', { class: 'message' }, problem),
    sections,
    excerptNote(reasons, 'the commonest reasons', ''),
  );
}
