import type { Catalog, ReportContent } from '../report-content.ts';
import { banners } from './catalog/banners.ts';
import { columnPage } from './catalog/column-page.ts';
import { filesPage } from './catalog/files-page.ts';
import { lineagePage } from './catalog/lineage-page.ts';
import { quarantinePage } from './catalog/quarantine-page.ts';
import { runPage, runsPage } from './catalog/runs-page.ts';
import { statusPage } from './catalog/status-page.ts';
import { tablePage, tablesPage } from './catalog/tables-page.ts';
import { showDashboard } from './dashboard/dashboard-page.ts';
import { type Child, element, replaceContent } from './element.ts';
import { emptyState, link, moment, pageHeading } from './page-parts.ts';
import { currentRoute, hrefOf, type Route } from './route.ts';

const content: ReportContent = JSON.parse(document.getElementById('content')?.textContent ?? '');

const CATALOG_PAGES: {
  name: string;
  title: string;
  show(catalog: Catalog, item?: string, part?: string): Child;
}[] = [
  { name: 'status', title: 'Status', show: (catalog) => statusPage(content, catalog) },
  { name: 'lineage', title: 'Lineage', show: (catalog) => lineagePage(content, catalog) },
  {
    name: 'tables',
    title: 'Data dictionary',
    show: (catalog, item, part) => {
      const table = catalog.tables.find(({ name }) => name === item);
      const column = table?.columns.find(({ name }) => name === part);
      if (table && column) return columnPage(content, catalog, table, column);
      return table ? tablePage(content, catalog, table) : tablesPage(catalog);
    },
  },
  {
    name: 'runs',
    title: 'Runs',
    show: (catalog, item) => {
      const run = catalog.runs.items.find(({ runId }) => runId === item);
      return run ? runPage(run) : runsPage(catalog);
    },
  },
  { name: 'files', title: 'Files', show: filesPage },
  { name: 'quarantine', title: 'Quarantine', show: quarantinePage },
];

const dashboardLinks = content.dashboards.map(({ title }) => link(['dashboards', title], title));
const catalogLinks = content.catalog
  ? CATALOG_PAGES.map(({ name, title }) => link([name], title))
  : [];
const page = element('div', { class: 'page' });
const notices = element('div');
const main = element('main', { tabindex: -1 }, notices, page);
let visit = new AbortController();

function sidebar(): HTMLElement {
  const { title, description, release } = content;
  const group = (name: string, links: HTMLElement[]): Child =>
    links.length > 0 &&
    element(
      'div',
      { role: 'group', 'aria-label': name },
      element('span', { class: 'label' }, name),
      links,
    );
  return element(
    'header',
    { class: 'sidebar' },
    element(
      'div',
      { class: 'identity' },
      element('strong', { title: description }, title),
      element(
        'p',
        {},
        release
          ? [
              `Release ${release.number}${release.rollback ? `, rolled back to ${release.rollback.to}` : ''} `,
              moment(release.rollback?.publishedAt ?? release.at),
            ]
          : 'Nothing published yet',
      ),
    ),
    element(
      'nav',
      { 'aria-label': 'Pages' },
      group('Dashboards', dashboardLinks),
      group('Catalog', catalogLinks),
    ),
  );
}

/** The filters go along to each dashboard that has them too. */
function carryFilters({ query }: Route): void {
  for (const [index, { title, filters }] of content.dashboards.entries()) {
    const carried = [...query].filter(([name]) =>
      filters.some(({ column }) => column === name.replace(/\.(from|to|empty)$/, '')),
    );
    dashboardLinks[index]?.setAttribute(
      'href',
      hrefOf(['dashboards', title], new URLSearchParams(carried)),
    );
  }
}

/** An address that names no page, such as none at all, leads to the first. */
async function show(route: Route): Promise<void> {
  visit.abort();
  visit = new AbortController();
  const { signal } = visit;
  page.ariaBusy = 'true';
  const { catalog, dashboards } = content;
  const [section, item, part] = route.path;
  const asked = catalog && CATALOG_PAGES.find(({ name }) => name === section);
  const dashboard = asked
    ? undefined
    : (dashboards.find(({ title }) => title === item) ?? dashboards[0]);
  const catalogPage = dashboard ? undefined : (asked ?? CATALOG_PAGES[0]);
  const current = dashboard
    ? dashboardLinks[dashboards.indexOf(dashboard)]
    : catalogPage && catalogLinks[CATALOG_PAGES.indexOf(catalogPage)];
  for (const other of [...dashboardLinks, ...catalogLinks])
    other.ariaCurrent = other === current ? 'page' : null;
  current?.scrollIntoView({ block: 'nearest', inline: 'nearest' });
  document.title = [current?.textContent, content.title].filter(Boolean).join(' · ');
  scrollTo(0, 0);

  if (dashboard) {
    const remember = (): void => {
      history.replaceState(null, '', hrefOf(['dashboards', dashboard.title], route.query));
      carryFilters(route);
    };
    carryFilters(route);
    await showDashboard(page, dashboard, { content, query: route.query, remember, signal });
  } else if (catalog && catalogPage) {
    replaceContent(page, catalogPage.show(catalog, item, part));
  } else {
    replaceContent(
      page,
      pageHeading(content.title),
      emptyState('There is no dashboard to show yet.'),
    );
  }
  if (!signal.aborted) page.ariaBusy = 'false';
}

const skip = element(
  'button',
  { type: 'button', class: 'skip', onclick: () => main.focus() },
  'Skip to the content',
);
document.querySelector('body > .empty')?.replaceWith(skip, sidebar(), main);
addEventListener('hashchange', () => {
  main.focus({ preventScroll: true });
  void show(currentRoute());
});
// A tab may be left open for days.
const showBanners = (): void => replaceContent(notices, banners(content, Date.now()));
document.addEventListener('visibilitychange', showBanners);
showBanners();
void show(currentRoute());
