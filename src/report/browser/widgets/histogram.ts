import {
  baseline,
  type ChartInput,
  type Drawing,
  PLOT_HEIGHTS,
  type Surface,
  sizes,
  valueAxis,
} from '../charts/drawing.ts';
import { tickWriter } from '../dashboard/widget-text.ts';
import type { ChartDisplay } from './widget-display.ts';

/** How many rows fall in each bin of a number column. */
export const histogram: ChartDisplay = {
  drawable: (groups) => groups.filter(({ key: [bin] }) => bin !== null),
  draw,
  notes({ widget: { bins }, groups, text }) {
    const unbinned = groups.find(({ key: [bin] }) => bin === null);
    const outside = groups.some(
      ({ key: [bin] }) => bin === '-1' || bin === String(Number(bins?.edges.length) - 1),
    );
    return [
      ...(outside ? ['A grey bar counts all that lies beyond that end.'] : []),
      ...(unbinned ? [`Not shown: ${text.figure(unbinned, 0)} with no value.`] : []),
    ];
  },
};

/** Bin `i` stands between `i` and `i + 1` on the axis, whose ticks are named for the edges. */
function draw(input: ChartInput, surface: Surface): Drawing {
  const { widget, groups, text } = input;
  const { edges = [], whole, format = {} } = widget.bins ?? {};
  const bins = groups.map(({ key: [bin] }) => Number(bin));
  // A bin of one whole number has it under its middle.
  const centred = whole && Number(edges[1]) - Number(edges[0]) === 1;
  const step = [1, 2, 5, 10, 20].find((every) => edges.length / every <= surface.width / 48) ?? 50;
  const zero = Math.max(edges.indexOf(0), 0);
  const ticks = [...edges.keys()]
    .slice(0, centred ? -1 : undefined)
    .filter((edge) => (edge - zero) % step === 0);
  const write = tickWriter(text.locale, format);
  return {
    ...PLOT_HEIGHTS,
    places: { x: bins.map((bin) => bin + 0.5) },
    options: {
      xAxis: {
        type: 'value',
        min: bins[0],
        max: (bins.at(-1) ?? 0) + 1,
        containShape: false,
        ...baseline(surface),
        axisLabel: {
          color: surface.muted,
          hideOverlap: true,
          customValues: ticks.map((edge) => edge + (centred ? 0.5 : 0)),
          formatter: (place: number) => write(edges[Math.floor(place)] ?? 0),
        },
      },
      yAxis: valueAxis(input, 0, surface),
      series: {
        type: 'bar',
        data: sizes(input, 0).map((size, index) => {
          const bin = bins[index] ?? 0;
          const outside = bin < 0 || bin >= edges.length - 1;
          return {
            value: [bin + 0.5, size],
            itemStyle: { color: outside ? surface.muted : surface.series[0], borderRadius: 2 },
          };
        }),
        barWidth: '92%',
      },
    },
  };
}
