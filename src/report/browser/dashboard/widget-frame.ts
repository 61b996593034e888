import type { WidgetView } from '../../dashboards/dashboard-view.ts';
import { type Child, element } from '../element.ts';
import { DISPLAYS } from '../widgets/displays.ts';

export function standsInRow({ kind }: WidgetView): boolean {
  return 'inRow' in DISPLAYS[kind];
}

export function widgetFrame(widget: WidgetView, buttons: Child, ...content: Child[]): HTMLElement {
  const { width, title, description } = widget;
  const about = description && element('p', { class: 'about' }, description);
  return element(
    'section',
    { class: standsInRow(widget) ? 'panel card' : `panel widget ${width}`, 'aria-label': title },
    element('header', {}, element('h2', {}, title), element('div', { class: 'actions' }, buttons)),
    standsInRow(widget) ? [content, about] : [about, content],
  );
}
