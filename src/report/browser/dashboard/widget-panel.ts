import type { Grain } from '../../../pipeline/dashboards/widget-definitions.ts';
import type { DashboardView, WidgetView } from '../../dashboards/dashboard-view.ts';
import { type Child, element, replaceContent } from '../element.ts';
import { DISPLAYS } from '../widgets/displays.ts';
import { table } from '../widgets/table.ts';
import type { WidgetDisplay } from '../widgets/widget-display.ts';
import type { Group } from './aggregate.ts';
import { type Answer, answer } from './answer.ts';
import { Chart } from './chart.ts';
import { type DataSet, keyColumn } from './data-set.ts';
import type { FilterState } from './filter-state.ts';
import { DAY_MS, dayAt, periodOf, spanOf, startOf } from './periods.ts';
import { widgetCsv } from './widget-csv.ts';
import { valueWriter, WidgetText } from './widget-text.ts';

export interface PanelContext {
  dashboard: DashboardView;
  state: FilterState;
  /** Puts the state in the URL. */
  remember(): void;
  signal: AbortSignal;
}

const GRAIN_NAMES: Record<Grain, string> = { day: 'Day', month: 'Month', year: 'Year' };
const MAX_POINTS = 20_000;
const LONGEST_DAILY_SPAN = 400 * DAY_MS;

/** One card, chart or table, with its buttons. */
export class WidgetPanel {
  readonly box: HTMLElement;
  private readonly text: WidgetText;
  private readonly body = element('div', { class: 'widget-body' });
  private readonly note = element('p', { class: 'note' });
  private readonly grainButtons = new Map<Grain, HTMLElement>();
  private readonly chart?: Chart;
  private readonly display: WidgetDisplay;
  private asTable = false;
  private shown?: Answer;

  constructor(
    private readonly widget: WidgetView,
    private readonly dataSet: DataSet,
    private readonly context: PanelContext,
  ) {
    this.text = new WidgetText(widget, context.dashboard.locale);
    this.display = DISPLAYS[widget.kind];
    if ('draw' in this.display) this.chart = new Chart(this.display, context.signal);
    this.box = widgetFrame(widget, this.buttons(), this.legend(), this.body, this.note);
  }

  /** Works the figures out again, for the filters as they now are. */
  refresh(): void {
    const { dashboard, state } = this.context;
    const grain = this.grain();
    for (const [name, button] of this.grainButtons) button.setAttribute('aria-pressed', String(name === grain));
    this.shown = answer(this.widget, this.dataSet, { filters: dashboard.filters, state, grain });
    const { groups } = this.shown;
    const [first] = groups;
    const { widget, display, text } = this;
    let drawn = groups;
    if (!first) {
      replaceContent(
        this.body,
        element('p', { class: 'empty' }, this.dataSet.rows ? 'No rows match these filters.' : 'No rows yet.'),
      );
    } else if ('draw' in display && this.chart && !this.asTable) {
      drawn = display.drawable(groups, widget).slice(0, MAX_POINTS);
      if (this.body.firstChild !== this.chart.box) replaceContent(this.body, this.chart.box);
      this.chart.show({ widget, groups: drawn, text });
    } else {
      replaceContent(this.body, ('content' in display ? display : table).content({ widget, groups, text }));
    }
    this.note.textContent = first ? this.notes(this.shown, drawn).join(' ') : '';
  }

  private get grainKey(): string {
    return `grain.${this.context.dashboard.widgets.indexOf(this.widget) + 1}`;
  }

  private grain(): Grain | undefined {
    if (!this.widget.grain) return undefined;
    const chosen = [...this.grainButtons.keys()].find((grain) => grain === this.context.state.query.get(this.grainKey));
    const [first, last] = this.span() ?? [];
    const long = first && last && startOf(last) - startOf(first) > LONGEST_DAILY_SPAN;
    return chosen ?? this.widget.grain.first ?? (long && this.chart ? 'month' : 'day');
  }

  /** The days of the data, whatever the filters. */
  private days(): (string | null)[] {
    const date = this.widget.by.find(({ kind }) => kind === 'date');
    return date ? keyColumn(this.dataSet, date.field).values : [];
  }

  /** The days that the data covers, within the reader's range. */
  private span(): [string, string] | undefined {
    const { dashboard, state } = this.context;
    const field = this.widget.by.find(({ kind }) => kind === 'date')?.field ?? '';
    const filter = dashboard.filters[this.widget.filterFields.indexOf(field)];
    const { from = '', to = '' } = filter ? state.range(filter) : {};
    const [first = '', last = ''] = spanOf(this.days()) ?? [];
    const start = from && from > first ? from : first;
    const end = to && to < last ? to : last;
    return start && start <= end ? [start, end] : undefined;
  }

  private notes({ groups, total, grain }: Answer, drawn: readonly Group[]): string[] {
    const count = (number: number): string => number.toLocaleString(this.text.locale);
    const { widget, display, text } = this;
    if ('draw' in display && display.notes) return this.asTable ? [] : display.notes({ widget, groups, text });
    return [
      ...(groups.length < total ? [`Showing ${count(groups.length)} of ${count(total)}.`] : []),
      ...(drawn.length < groups.length
        ? [`The chart shows ${count(drawn.length)} of ${count(groups.length)}; the table has all.`]
        : []),
      ...(grain ? this.partialPeriods(grain) : []),
    ];
  }

  /** A month that the data or the range cuts short would pass for a bad month. */
  private partialPeriods(grain: Grain): string[] {
    const span = this.span();
    if (!span || grain === 'day' || this.days().every((day) => day?.endsWith('-01') ?? true)) return [];
    const write = valueWriter(this.text.locale);
    const cut = (day: string, step: number, verb: string): string[] =>
      periodOf(dayAt(startOf(day) + step * DAY_MS), grain) === periodOf(day, grain)
        ? [`${write(periodOf(day, grain), 'date')} is counted ${verb} ${write(day, 'date')}.`]
        : [];
    return [...cut(span[0], -1, 'from'), ...cut(span[1], 1, 'up to')];
  }

  private legend(): Child {
    const { measures } = this.widget;
    const entries = measures.map(({ label }, at) =>
      element('li', { style: `--swatch: var(--series-${at % 6})` }, label),
    );
    return (
      'draw' in this.display &&
      this.display.hasLegend &&
      measures.length > 1 &&
      element('ul', { class: 'legend' }, entries)
    );
  }

  private buttons(): Child {
    const { title, grain } = this.widget;
    const grains = Object.keys(GRAIN_NAMES) as Grain[];
    for (const name of grain ? grains.slice(grains.indexOf(grain.finest)) : []) {
      const choose = (): void => {
        this.context.state.query.set(this.grainKey, name);
        this.context.remember();
        this.refresh();
      };
      this.grainButtons.set(name, element('button', { type: 'button', onclick: choose }, GRAIN_NAMES[name]));
    }
    const toggle = element(
      'button',
      { type: 'button', 'aria-pressed': 'false', 'aria-label': `Table of ${title}` },
      'Table',
    );
    toggle.addEventListener('click', () => {
      this.asTable = !this.asTable;
      toggle.setAttribute('aria-pressed', String(this.asTable));
      this.refresh();
    });
    return [
      this.grainButtons.size > 1 &&
        element('div', { class: 'segments', role: 'group', 'aria-label': `Period of ${title}` }, [
          ...this.grainButtons.values(),
        ]),
      this.chart && toggle,
      element(
        'button',
        { type: 'button', 'aria-label': `Download CSV of ${title}`, onclick: () => this.download() },
        'CSV',
      ),
    ];
  }

  private download(): void {
    if (!this.shown) return;
    const url = URL.createObjectURL(new Blob([widgetCsv(this.widget, this.shown, this.text)], { type: 'text/csv' }));
    const name =
      this.widget.title
        .toLowerCase()
        .match(/[\p{L}\p{N}]+/gu)
        ?.join('-') ?? 'widget';
    element('a', { href: url, download: `${name.slice(0, 80)}.csv` }).click();
    this.context.signal.addEventListener('abort', () => URL.revokeObjectURL(url));
  }
}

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
