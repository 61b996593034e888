import type { WidgetView } from '../../dashboards/dashboard-view.ts';
import type { ChartInput, Drawing, Surface } from '../charts/drawing.ts';
import type { Group } from '../dashboard/aggregate.ts';
import type { Comparison } from '../dashboard/comparison.ts';
import type { Sort } from '../data-table.ts';
import type { Child } from '../element.ts';

/**
 * The page's half of a kind of widget; pipeline/dashboards/widget-definitions.ts has the engine's.
 * A display only draws groups. The panel around it filters and aggregates, and adds the buttons.
 */
export type WidgetDisplay = ChartDisplay | TextDisplay;

export interface TextInput extends ChartInput {
  comparison?: Comparison;
  sort?: Sort;
  onSort(sort: Sort): void;
}

export interface TextDisplay {
  content(input: TextInput): Child;
  /** It is small, and shares a row with its like. */
  inRow?: true;
}

export interface ChartDisplay {
  /** The groups that have a place on its axes. The Table button shows all of them. */
  drawable(groups: readonly Group[], widget: WidgetView): Group[];
  draw(input: ChartInput, surface: Surface): Drawing;
  /** Its groups stand in order along an axis, where a period with no rows must keep its place. */
  isSequence?(widget: WidgetView): boolean;
  /** Each measure has a colour of its own. */
  hasLegend?: boolean;
  /** What a reader must know to read it rightly. */
  notes?(input: ChartInput): string[];
}
