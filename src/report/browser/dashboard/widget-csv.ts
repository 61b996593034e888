import type { WidgetView } from '../../dashboards/dashboard-view.ts';
import type { Answer } from './answer.ts';
import type { WidgetText } from './widget-text.ts';

/** A widget's rows with their figures unrounded. The byte order mark tells Excel that it is UTF-8. */
export function widgetCsv(widget: WidgetView, { groups }: Answer, text: WidgetText): string {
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

/** A spreadsheet runs a cell that starts like a formula, even in quotes, unless an apostrophe comes first. */
function textCell(text: string): string {
  const inert = /^\s*[=+\-@]|^[\t\r]/.test(text) ? `'${text}` : text;
  return /^$|[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
