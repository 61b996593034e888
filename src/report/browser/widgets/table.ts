import type { ChartInput } from '../charts/drawing.ts';
import type { Group } from '../dashboard/aggregate.ts';
import { sizeOf } from '../dashboard/answer.ts';
import { dataTable, type TableColumn } from '../data-table.ts';
import type { TextDisplay } from './widget-display.ts';

/** A row for each group. It is also what the Table button of a chart shows. */
export const table: TextDisplay = {
  content({ sort, onSort, ...input }) {
    const { widget, groups, text, clickOn } = input;
    return dataTable(columnsOf(input), groups, {
      label: widget.title,
      pageSize: 12,
      locale: text.locale,
      sort,
      onSort,
      actionOf: (group) => clickOn(group)?.run,
      folds: true,
    });
  },
};

export function columnsOf({ widget: { by, measures }, text }: ChartInput): TableColumn<Group>[] {
  return [
    ...by.map(
      ({ label, kind }, at): TableColumn<Group> => ({
        label,
        cell: (group) => text.keyPart(group, at),
        sortBy: ({ key }) =>
          kind === 'exact' || kind === 'float' ? sizeOf(key[at] ?? null) : key[at],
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
}
