import { format } from 'echarts/core';
import type { WidgetView } from '../../dashboards/dashboard-view.ts';
import {
  type Axis,
  baseline,
  type ChartInput,
  type Drawing,
  PLOT_HEIGHTS,
  type Surface,
  sizes,
  valueAxis,
} from '../dashboard/drawing.ts';
import type { ChartDisplay } from './widget-display.ts';

const NARROW = 440;
const MAX_RANKED_BARS = 30;

/** Measures for each group: level bars for a ranking, and upright ones for a sequence. */
export const bar: ChartDisplay = {
  hasLegend: true,
  drawable: (groups, widget) => groups.slice(0, isRanking(widget) ? MAX_RANKED_BARS : undefined),
  draw: (input, surface) => (isRanking(input.widget) ? ranking : columns)(input, surface),
};

function isRanking({ by, order }: WidgetView): boolean {
  return order !== 'label' || by.some(({ kind }) => kind === 'text');
}

/** Upright bars, for periods and numbers in their order. */
function columns(input: ChartInput, surface: Surface): Drawing {
  const { widget, groups, text } = input;
  const labelled = groups.length * widget.measures.length <= surface.width / 110;
  return {
    ...PLOT_HEIGHTS,
    options: {
      xAxis: {
        type: 'category',
        data: groups.map((group) => text.key(group)),
        ...baseline(surface),
        axisLabel: { color: surface.muted, hideOverlap: true, textMargin: [0, 6] },
      },
      yAxis: valueAxis(input, 0, surface),
      series: widget.measures.map((_, measure) => {
        const figures = groups.map((group) => text.figure(group, measure));
        return {
          type: 'bar',
          data: sizes(input, measure).map((value) => ({
            value,
            label: { position: (value ?? 0) < 0 ? 'bottom' : 'top' },
          })),
          barMaxWidth: 64,
          itemStyle: { borderRadius: 2 },
          label: { show: labelled, color: surface.ink, formatter: ({ dataIndex }) => figures[dataIndex] ?? '' },
        };
      }),
    },
  };
}

/** Level bars, with the names on one side and the figures in a column on the other. */
function ranking(input: ChartInput, surface: Surface): Drawing {
  const { widget, groups, text } = input;
  const labels = groups.map((group) => text.key(group).replace(/\s+/g, ' '));
  // Where there is no room beside the bars for the names, they go above.
  const stacked = surface.width < NARROW || widest(labels, surface) > surface.width * 0.42;
  const thickness = widget.measures.length > 1 ? 12 : stacked ? 10 : 16;
  const bars = widget.measures.length * (thickness + 2);
  const side = (data: string[], axisLabel: object): Axis => ({
    type: 'category',
    inverse: true,
    data,
    axisLine: { show: false },
    axisTick: { show: false },
    axisLabel: { interval: 0, color: surface.ink, ...axisLabel },
  });
  const figures = groups.map((group) => widget.measures.map((_, measure) => text.figure(group, measure)).join('\n'));
  const above = { inside: true, margin: 0, verticalAlign: 'bottom', padding: [0, 0, bars / 2 + 6, 0] };
  const figuresWidth =
    widest(
      figures.flatMap((lines) => lines.split('\n')),
      surface,
    ) + 14;
  const names = stacked ? { ...above, overflow: 'truncate', ellipsis: '…', width: surface.width - 16 } : {};
  return {
    height: groups.length * (bars + (stacked ? 26 : 13)) + 40,
    options: {
      grid: { left: 2, right: 2, top: stacked ? 10 : 2, bottom: 6, outerBoundsMode: 'same', outerBoundsContain: 'all' },
      xAxis: { ...valueAxis(input, 0, surface), splitNumber: 3, ...(stacked && { splitLine: { show: false } }) },
      yAxis: [
        side(labels, names),
        {
          ...side(figures, { margin: figuresWidth, align: 'right', lineHeight: thickness + 2 }),
          position: 'right',
          axisPointer: { show: false },
        },
      ],
      series: widget.measures.map((_, measure) => ({
        type: 'bar',
        data: sizes(input, measure),
        barWidth: thickness,
        barGap: '17%',
        itemStyle: { borderRadius: 2 },
      })),
    },
  };
}

function widest(texts: readonly string[], { font }: Surface): number {
  return Math.max(...texts.map((text) => format.getTextRect(text, `12px ${font}`).width));
}
