import type { WidgetView } from '../../dashboards/dashboard-view.ts';
import { element } from '../element.ts';
import type { Group } from './aggregate.ts';
import type { WidgetText } from './widget-text.ts';

export function downloadCsv(
  widget: WidgetView,
  groups: readonly Group[],
  text: WidgetText,
  signal: AbortSignal,
): void {
  const url = URL.createObjectURL(
    new Blob([widgetCsv(widget, groups, text)], { type: 'text/csv' }),
  );
  const words = widget.title.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? ['widget'];
  element('a', { href: url, download: `${words.join('-').slice(0, 80)}.csv` }).click();
  signal.addEventListener('abort', () => URL.revokeObjectURL(url));
}

/**
 * A widget's rows with their figures unrounded. The byte order mark tells Excel that it is UTF-8.
 */
function widgetCsv(widget: WidgetView, groups: readonly Group[], text: WidgetText): string {
  const header = [...widget.by, ...widget.measures].map(({ label }) => textCell(label));
  const rows = groups.map((group) => [
    ...group.key.map((part, at) => {
      if (part === null) return '';
      if (widget.bins) return textCell(text.keyPart(group, at));
      return widget.by[at]?.kind === 'text' ? textCell(part) : part;
    }),
    ...group.figures.map((figure) => String(figure ?? '')),
  ]);
  return `\ufeff${[header, ...rows].map((cells) => `${cells.join(',')}\r\n`).join('')}`;
}

/**
 * A spreadsheet runs a cell that starts like a formula, even in quotes, unless an apostrophe comes
 * first.
 */
function textCell(text: string): string {
  const inert = /^\s*[=+\-@]|^[\t\r]/.test(text) ? `'${text}` : text;
  return /^$|[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
