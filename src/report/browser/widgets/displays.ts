import type { WidgetKind } from '../../../pipeline/dashboards/widget-definitions.ts';
import { bar } from './bar.ts';
import { card } from './card.ts';
import { histogram } from './histogram.ts';
import { line } from './line.ts';
import { scatter } from './scatter.ts';
import { table } from './table.ts';
import type { WidgetDisplay } from './widget-display.ts';

export const DISPLAYS: Record<WidgetKind, WidgetDisplay> = {
  card,
  line,
  bar,
  scatter,
  histogram,
  table,
};
