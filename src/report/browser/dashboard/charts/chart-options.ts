import type { WidgetKind } from '../../../../pipeline/dashboards/dashboard.ts';
import type { WidgetView } from '../../../dashboards/dashboard-view.ts';
import { element } from '../../element.ts';
import type { Group } from '../aggregate.ts';
import { sizeOf } from '../answer.ts';
import { isPeriod } from '../periods.ts';
import { columns } from './columns.ts';
import type { ChartInput, Drawing, Surface } from './drawing.ts';
import { histogram } from './histogram.ts';
import { lines } from './lines.ts';
import { points } from './points.ts';
import { ranking } from './ranking.ts';

const MAX_RANKED_BARS = 30;
const MAX_POINTS = 20_000;

const DRAW: Partial<Record<WidgetKind, typeof lines>> = { line: lines, scatter: points, histogram };

function isRanking({ kind, by, order }: WidgetView): boolean {
  return kind === 'bar' && (order !== 'label' || by.some((dimension) => dimension.kind === 'text'));
}

/** The groups that have a place on the chart's axes, up to as many as can be told apart. */
export function drawable(widget: WidgetView, groups: readonly Group[]): Group[] {
  if (isRanking(widget)) return groups.slice(0, MAX_RANKED_BARS);
  const hasPlace = ({ key: [key], figures }: Group): boolean => {
    if (widget.kind === 'scatter') return figures.every((figure) => Number.isFinite(sizeOf(figure)));
    if (widget.kind !== 'line') return !widget.bins || key !== null;
    return widget.grain ? isPeriod(key) : Number.isFinite(Number(key ?? Number.NaN));
  };
  return groups.filter(hasPlace).slice(0, MAX_POINTS);
}

export function chartOptions(input: ChartInput, surface: Surface): Drawing {
  const { kind } = input.widget;
  const draw = isRanking(input.widget) ? ranking : (DRAW[kind] ?? columns);
  const { options, groupOfPoint, ...heights } = draw(input, surface);
  return {
    ...heights,
    options: {
      animation: false,
      useUTC: true,
      color: surface.series,
      textStyle: { fontFamily: surface.font },
      grid: { left: 2, right: 14, top: 12, bottom: 6, outerBoundsMode: 'same', outerBoundsContain: 'all' },
      tooltip: {
        trigger: kind === 'scatter' ? 'item' : 'axis',
        axisPointer: { type: kind === 'line' ? 'line' : 'shadow' },
        confine: true,
        transitionDuration: 0,
        backgroundColor: surface.panel,
        borderColor: surface.rule,
        // Given a string, ECharts would take it for HTML.
        formatter: (hovered) => {
          const point = [hovered].flat()[0]?.dataIndex ?? 0;
          return tooltip(input, groupOfPoint?.[point] ?? point);
        },
      },
      ...options,
    },
  };
}

function tooltip({ widget, groups, text }: ChartInput, index: number): HTMLElement {
  const group = groups[index];
  return element(
    'div',
    { class: 'tooltip' },
    group && [
      element('strong', {}, text.key(group)),
      widget.measures.map(({ label }, at) => element('div', {}, element('span', {}, label), text.figure(group, at))),
    ],
  );
}
