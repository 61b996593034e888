import {
  type Axis,
  type ChartInput,
  type Drawing,
  PLOT_HEIGHTS,
  type Surface,
  sizes,
  valueAxis,
} from '../charts/drawing.ts';
import { sizeOf } from '../dashboard/answer.ts';
import type { ChartDisplay } from './widget-display.ts';

/** A point for each group, placed by two measures. */
export const scatter: ChartDisplay = {
  drawable: (groups) =>
    groups.filter(({ figures }) => figures.every((figure) => Number.isFinite(sizeOf(figure)))),
  draw,
};

function draw(input: ChartInput, surface: Surface): Drawing {
  const { widget, groups } = input;
  const [across, up] = [sizes(input, 0), sizes(input, 1)];
  const axis = (measure: number): Axis => ({
    ...valueAxis(input, measure, surface),
    name: widget.measures[measure]?.label,
    nameLocation: 'middle',
    nameGap: 28,
    nameTextStyle: { color: surface.muted },
  });
  const many = groups.length > 2000;
  return {
    ...PLOT_HEIGHTS,
    pointer: 'none',
    places: { x: across, y: up },
    options: {
      xAxis: axis(0),
      yAxis: axis(1),
      series: {
        type: 'scatter',
        data: across.map((size, index) => [size, up[index] ?? null]),
        symbolSize: many ? 4 : 8,
        itemStyle: { opacity: many ? 0.35 : 0.5 },
        large: many,
        progressive: 0,
      },
    },
  };
}
