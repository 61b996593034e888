import { format } from 'echarts/core';
import { isPeriod } from '../../../periods.ts';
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
} from '../charts/drawing.ts';
import { shortened } from '../charts/shortened.ts';
import type { ChartDisplay } from './widget-display.ts';

const NARROW = 440;
const MAX_RANKED_BARS = 30;
const LINE_HEIGHT = 14;
/** About three lines of a name. */
const NAME_LETTERS_A_PIXEL = 0.42;

/** Measures for each group: level bars for a ranking, and upright ones for a sequence. */
export const bar: ChartDisplay = {
  hasLegend: true,
  isSequence: (widget) => !isRanking(widget),
  drawable(groups, widget) {
    if (isRanking(widget)) return groups.slice(0, MAX_RANKED_BARS);
    // At the end of a sequence, a bar for the rows with no date would pass for one more month.
    return groups.filter(({ key }) =>
      widget.by.every(({ kind }, at) =>
        kind === 'date' ? isPeriod(key[at]) : kind === 'boolean' || key[at] !== null,
      ),
    );
  },
  draw: (input, surface) => (isRanking(input.widget) ? ranking : columns)(input, surface),
};

function isRanking({ by, order }: WidgetView): boolean {
  return order !== 'label' || by.some(({ kind }) => kind === 'text');
}

/** Upright bars, for periods and numbers in their order. */
function columns(input: ChartInput, surface: Surface): Drawing {
  const { widget, groups, text } = input;
  const names = groups.map((group) => text.key(group));
  // Left to ECharts, the choice of names comes after the margins, and the last one can be cut off.
  const room = Math.max(
    Math.floor((surface.width - 60) / (widest(names.slice(-50), surface) + 12)),
    1,
  );
  const labelled = groups.length * widget.measures.length <= surface.width / 110;
  return {
    ...PLOT_HEIGHTS,
    places: { x: [...groups.keys()] },
    options: {
      xAxis: {
        type: 'category',
        data: names,
        ...baseline(surface),
        axisLabel: {
          color: surface.muted,
          hideOverlap: true,
          interval: Math.ceil(names.length / room) - 1,
        },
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
          label: {
            show: labelled,
            color: surface.ink,
            formatter: ({ dataIndex }) => figures[dataIndex] ?? '',
          },
        };
      }),
    },
  };
}

/** Level bars, with the names on one side and the figures in a column on the other. */
function ranking(input: ChartInput, surface: Surface): Drawing {
  const { widget, groups, text } = input;
  const labels = shortened(
    groups.map((group) => text.key(group).replace(/\s+/g, ' ')),
    Math.floor(surface.width * NAME_LETTERS_A_PIXEL),
  );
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
  const figures = groups.map((group) =>
    widget.measures.map((_, measure) => text.figure(group, measure)).join('\n'),
  );
  const above = {
    inside: true,
    margin: 0,
    verticalAlign: 'bottom',
    padding: [0, 0, bars / 2 + 6, 0],
  };
  const figuresWidth =
    widest(
      figures.flatMap((lines) => lines.split('\n')),
      surface,
    ) + 14;
  const names = labels.map((label) => (stacked ? wrapped(label, surface) : [label]));
  const namesHeight = stacked ? Math.max(...names.map(({ length }) => length)) * LINE_HEIGHT : 0;
  return {
    height: groups.length * (bars + namesHeight + 13) + namesHeight / 2 + 36,
    places: { y: [...groups.keys()] },
    lift: namesHeight / 2,
    options: {
      grid: {
        left: 2,
        right: 2,
        top: namesHeight / 2 + 2,
        bottom: 6,
        outerBoundsMode: 'same',
        outerBoundsContain: 'all',
      },
      xAxis: {
        ...valueAxis(input, 0, surface),
        splitNumber: 3,
        ...(stacked && { splitLine: { show: false } }),
      },
      yAxis: [
        side(
          names.map((lines) => lines.join('\n')),
          stacked ? { ...above, lineHeight: LINE_HEIGHT } : {},
        ),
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

/** ECharts can wrap a name too, but does not tell how many lines it takes. */
function wrapped(label: string, surface: Surface): string[] {
  const fits = (line: string): boolean => widest([line], surface) <= surface.width - 32;
  const lines = [''];
  for (const part of label.split(/(?<= )/).flatMap((word) => (fits(word) ? word : [...word]))) {
    if (fits(lines.at(-1) + part)) lines[lines.length - 1] += part;
    else lines.push(part);
  }
  return lines;
}

function widest(texts: readonly string[], { font }: Surface): number {
  return Math.max(...texts.map((text) => format.getTextRect(text, `12px ${font}`).width));
}
