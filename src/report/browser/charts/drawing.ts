// What the kinds of chart have in common.
import type { EChartsOption, XAXisComponentOption, YAXisComponentOption } from 'echarts';
import type { WidgetView } from '../../dashboards/dashboard-view.ts';
import type { Group } from '../dashboard/aggregate.ts';
import { sizeOf } from '../dashboard/answer.ts';
import { tickWriter, type WidgetText } from '../dashboard/widget-text.ts';

export interface ChartInput {
  widget: WidgetView;
  /** Those that can be drawn. */
  groups: readonly Group[];
  text: WidgetText;
  /** What a click on a group does, if anything. */
  clickOn(group: Group): { hint: string; run(): void } | undefined;
}

export interface Surface {
  width: number;
  font: string;
  ink: string;
  muted: string;
  rule: string;
  panel: string;
  series: string[];
}

export type Axis = XAXisComponentOption & YAXisComponentOption;
export interface Drawing {
  options: EChartsOption;
  height: number;
  /** How tall it may grow to match the widget beside it. */
  maxHeight?: number;
  /** What marks the place of the mouse. The default is a shadow behind a bar. */
  pointer?: 'line' | 'none';
  /** Where each group stands on the axes that tell them apart. A click picks the nearest. */
  places: { x?: readonly (number | null)[]; y?: readonly (number | null)[] };
  /** How many pixels above its place the middle of a group lies, with its name over the bar. */
  lift?: number;
  /** Where the points of a series are not simply the groups in order. */
  groupOfPoint?: number[];
}

export const PLOT_HEIGHTS = { height: 300, maxHeight: 440 };

export function sizes({ groups }: ChartInput, measure: number): (number | null)[] {
  return groups
    .map(({ figures }) => sizeOf(figures[measure] ?? null))
    .map((size) => (Number.isFinite(size) ? size : null));
}

/** It always takes in zero, so that lengths and heights compare truly. */
export function valueAxis(
  { widget, groups, text }: ChartInput,
  measure: number,
  surface: Surface,
): Axis {
  const { format = {}, whole } = widget.measures[measure] ?? {};
  const isFlat = groups.every(({ figures }) => figures.every((figure) => !sizeOf(figure)));
  return {
    type: 'value',
    minInterval: whole || isFlat ? 1 : 0,
    splitNumber: 4,
    axisLine: { show: false },
    axisTick: { show: false },
    axisLabel: {
      color: surface.muted,
      hideOverlap: true,
      formatter: tickWriter(text.locale, format),
    },
    splitLine: { lineStyle: { color: surface.rule } },
  };
}

export function baseline(surface: Surface): Pick<Axis, 'axisLine' | 'axisTick' | 'splitLine'> {
  return {
    axisLine: { lineStyle: { color: surface.muted } },
    axisTick: { show: false },
    splitLine: { show: false },
  };
}
