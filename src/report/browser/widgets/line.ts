import { DAY_MS, grainOf, isPeriod, startOf } from '../../../periods.ts';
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
import { dateFormat } from '../dashboard/widget-text.ts';
import type { ChartDisplay } from './widget-display.ts';

const LONGEST_JOINED_STEPS = 5;

/** Measures over a date or number column. */
export const line: ChartDisplay = {
  hasLegend: true,
  isSequence: () => true,
  drawable: (groups, { grain }) =>
    groups.filter(({ key: [key] }) =>
      grain ? isPeriod(key) : Number.isFinite(Number(key ?? Number.NaN)),
    ),
  draw,
};

function draw(input: ChartInput, surface: Surface): Drawing {
  const { widget, groups, text } = input;
  const places = groups.map(({ key: [key] }) => (widget.grain ? startOf(key ?? '') : Number(key)));
  const across: Axis = widget.grain
    ? timeAxis(input, places, surface)
    : {
        type: 'value',
        min: 'dataMin',
        max: 'dataMax',
        minInterval: places.every(Number.isInteger) ? 1 : 0,
        axisLabel: {
          color: surface.muted,
          hideOverlap: true,
          formatter: (place: number) => text.value(String(place), 'float'),
        },
      };
  // A time axis has a group for each period already.
  const gaps = widget.grain ? [] : gapsAfter(places);
  // Each gap gets a point without a value, which breaks the line.
  const points = places.flatMap((place, group) => [
    { place, group, gap: false },
    ...(gaps[group] ? [{ place, group, gap: true }] : []),
  ]);
  const sparse = groups.length <= surface.width / 12;
  const dataOf = (measure: number) => {
    const ofGroups = sizes(input, measure);
    const values = points.map(({ group, gap }) => (gap ? null : (ofGroups[group] ?? null)));
    return points.map(({ place }, at) => {
      const alone = (values[at - 1] ?? values[at + 1] ?? null) === null;
      return { value: [place, values[at] ?? null], symbol: sparse || alone ? 'circle' : 'none' };
    });
  };
  return {
    ...PLOT_HEIGHTS,
    groupOfPoint: points.map(({ group }) => group),
    pointer: 'line',
    places: { x: places },
    options: {
      xAxis: { ...across, ...baseline(surface) },
      yAxis: valueAxis(input, 0, surface),
      series: widget.measures.map((_, measure) => ({
        type: 'line',
        data: dataOf(measure),
        symbolSize: sparse ? 6 : 4,
        lineStyle: { width: groups.length > surface.width / 4 ? 1.5 : 2 },
        emphasis: { disabled: true },
      })),
    },
  };
}

/** Drawn across a long stretch of numbers without rows, a line would make figures up. */
function gapsAfter(places: readonly number[]): boolean[] {
  const steps = places.slice(1).map((place, index) => place - (places[index] ?? place));
  const usual = steps.toSorted((a, b) => a - b)[Math.floor((steps.length - 1) / 2)] ?? 0;
  return steps.map((step) => step > LONGEST_JOINED_STEPS * usual);
}

/**
 * Its ticks are the starts of evenly spaced days, weeks, months or years, and never finer than the
 * data.
 */
function timeAxis(
  { groups, text }: ChartInput,
  times: readonly number[],
  { width, muted }: Surface,
): Axis {
  const [first = 0, last = 0] = [times[0], times.at(-1)];
  const room = Math.max(Math.floor(width / 90), 2);
  const days = (last - first) / DAY_MS;
  const grain = grainOf(groups[0]?.key[0] ?? '') ?? 'day';
  const step = { day: 1, week: 7, month: 30, quarter: 91, year: 365 }[grain];
  const ticks: number[] = [];
  let style: Intl.DateTimeFormatOptions = { day: 'numeric', month: 'short' };
  if (step <= 7 && days <= 92) {
    for (
      let time = first;
      time <= last;
      time += Math.ceil((days + 1) / room / step) * step * DAY_MS
    )
      ticks.push(time);
  } else {
    const least = Math.max(days / 30.4 / room, Math.round(step / 30), 1);
    const months = [1, 2, 3, 6, 12].find((count) => count >= least) ?? 12 * Math.ceil(least / 12);
    style = months < 12 ? { month: 'short', year: 'numeric' } : { year: 'numeric' };
    const date = new Date(first);
    for (
      date.setUTCMonth(0, 1);
      date.getTime() <= last;
      date.setUTCMonth(date.getUTCMonth() + months)
    ) {
      if (date.getTime() >= first) ticks.push(date.getTime());
    }
  }
  const format = dateFormat(text.locale, style);
  const margin = first === last ? DAY_MS : 0;
  return {
    type: 'value',
    min: first - margin,
    max: last + margin,
    axisLabel: {
      color: muted,
      hideOverlap: true,
      margin: 10,
      customValues: ticks,
      formatter: (time: number) => format.format(time),
    },
  };
}
