import type { ChartInput } from '../charts/drawing.ts';
import type { Comparison } from '../dashboard/comparison.ts';
import { spanText } from '../dashboard/widget-text.ts';
import { type Child, element } from '../element.ts';
import type { TextDisplay } from './widget-display.ts';

/** One measure, as a large number, with its change against the period before if it is asked for. */
export const card: TextDisplay = {
  inRow: true,
  content({ groups: [group], comparison, ...input }) {
    return [
      group && element('p', { class: 'figure' }, input.text.figure(group, 0)),
      comparison && element('p', { class: 'change' }, change(comparison, input)),
    ];
  },
};

/** It has no colour, since a rise in returns is no good news. */
function change(
  { now, before, chosen, previous, covered }: Comparison,
  { widget, text }: Omit<ChartInput, 'groups'>,
): Child {
  const dates = spanText(text.locale, previous);
  if (previous[1] < covered[0] || previous[0] > covered[1] || before.figures[0] === null)
    return `Nothing to compare with in ${dates}`;
  const base = Number(before.figures[0]);
  const difference = Number(now.figures[0] ?? Number.NaN) - base;
  // A share of a percentage is easily misread, so a percentage changes by points.
  const inPoints = widget.measures[0]?.format.percent;
  const size = inPoints ? difference * 100 : difference && difference / Math.abs(base);
  const written = size.toLocaleString(text.locale, {
    style: inPoints ? 'decimal' : 'percent',
    signDisplay: 'exceptZero',
    minimumFractionDigits: 1,
    maximumFractionDigits: 1,
  });
  return [
    Number.isFinite(size)
      ? [element('strong', {}, written, inPoints && ' points'), ' from ']
      : 'Was ',
    `${text.figure(before, 0)} `,
    element('span', {}, `in ${dates}`),
    previous[0] < covered[0] && `. The data starts on ${text.value(covered[0], 'date')}`,
    chosen[1] > covered[1] && `. The data ends on ${text.value(covered[1], 'date')}`,
  ];
}
