import type { WidgetView } from '../../dashboards/dashboard-view.ts';
import type { Group } from '../dashboard/aggregate.ts';
import type { ChartInput, Drawing, Surface } from '../dashboard/drawing.ts';
import type { Child } from '../element.ts';

/**
 * The page's half of a kind of widget; pipeline/dashboards/widget-definitions.ts has the engine's.
 * A display only draws groups. The panel around it filters and aggregates, and adds the buttons.
 */
export type WidgetDisplay = ChartDisplay | TextDisplay;

export interface TextDisplay {
  content(input: ChartInput): Child;
  /** It is small, and shares a row with its like. */
  inRow?: true;
}

export interface ChartDisplay {
  /** The groups that have a place on its axes. The Table button shows all of them. */
  drawable(groups: readonly Group[], widget: WidgetView): Group[];
  draw(input: ChartInput, surface: Surface): Drawing;
  /** Each measure has a colour of its own. */
  hasLegend?: boolean;
  /** What a reader must know to read it rightly. */
  notes?(input: ChartInput): string[];
}
