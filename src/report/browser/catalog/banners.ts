import type { Alert, ReportContent } from '../../report-content.ts';
import { type Child, element } from '../element.ts';
import { counted, link, moment } from '../page-parts.ts';

const DAY_MS = 86_400_000;
/** A daily run leaves a page up to a day old, which is no news. */
const OLD_FROM_DAYS = 2;

/** What held when the page was written, and what the reader's clock adds to that. */
export function banners({ alerts, laterAlerts, writtenAt }: ReportContent, now: number): Child {
  const days = Math.floor((now - Date.parse(writtenAt)) / DAY_MS);
  const age = [
    'It was written on ',
    moment(writtenAt),
    ', and shows nothing that has happened since.',
  ];
  return [
    alerts.map(banner),
    laterAlerts.filter(({ from }) => Date.parse(from) < now).map(banner),
    days >= OLD_FROM_DAYS &&
      banner({ level: 'warning', title: `This page is ${counted(days, 'day')} old.`, detail: age }),
  ];
}

function banner({
  level,
  title,
  detail,
  page,
}: Omit<Alert, 'detail'> & { detail?: Child }): HTMLElement {
  return element(
    'div',
    { class: `alert ${level}`, role: level === 'error' ? 'alert' : 'status' },
    element('div', {}, element('strong', {}, title), detail && element('p', {}, detail)),
    page && link(page, 'Details'),
  );
}
