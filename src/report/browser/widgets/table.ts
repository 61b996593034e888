import type { Group } from '../dashboard/aggregate.ts';
import { sizeOf } from '../dashboard/answer.ts';
import { dataTable, type TableColumn } from '../data-table.ts';
import type { TextDisplay } from './widget-display.ts';

/** A row for each group. It is also what the Table button of a chart shows. */
export const table: TextDisplay = {
  content({ widget: { by, measures, title }, groups, text }) {
    const columns: TableColumn<Group>[] = [
      ...by.map(
        ({ label, kind }, at): TableColumn<Group> => ({
          label,
          cell: (group) => text.keyPart(group, at),
          sortBy: ({ key }) => (kind === 'exact' || kind === 'float' ? sizeOf(key[at] ?? null) : key[at]),
          style: kind === 'text' ? undefined : 'nowrap',
        }),
      ),
      ...measures.map(
        ({ label }, at): TableColumn<Group> => ({
          label,
          cell: (group) => text.figure(group, at),
          sortBy: ({ figures }) => sizeOf(figures[at] ?? null),
          style: 'number',
        }),
      ),
    ];
    return dataTable(columns, groups, { label: title, pageSize: 12 });
  },
};
