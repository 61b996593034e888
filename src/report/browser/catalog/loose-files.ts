// The panels for files whose rows are not where a reader would expect them.
import type { Catalog } from '../../report-content.ts';
import type { RejectedFile, WaitingFile } from '../../state/lake-state.ts';
import type { WithdrawnFile } from '../../state/withdrawn-files.ts';
import { dataTable } from '../data-table.ts';
import { type Child, element } from '../element.ts';
import { badge, excerptNote, fileSize, moment, note, panel, tableLinks } from '../page-parts.ts';

export function looseFilePanels(catalog: Catalog): Child {
  return [withdrawnPanel(catalog), waitingPanel(catalog), rejectedPanel(catalog)];
}

function withdrawnPanel({ withdrawn }: Catalog): Child {
  return (
    withdrawn.length > 0 &&
    panel(
      'Withdrawn, but still in the figures',
      element('p', { class: 'about' }, 'Their rows go when a run publishes these tables again.'),
      dataTable<WithdrawnFile>(
        [
          { label: 'File', cell: ({ path }) => path },
          { label: 'State', cell: ({ state }) => badge(state) },
          { label: 'Its rows are in', cell: ({ tables }) => tableLinks(tables), style: 'prose' },
        ],
        withdrawn,
        { label: 'Withdrawn files', pageSize: 10 },
      ),
    )
  );
}

function waitingPanel({ waiting }: Catalog): Child {
  return (
    waiting.total > 0 &&
    panel(
      'Waiting files',
      element(
        'p',
        { class: 'about' },
        'These were in landing when this page was written, and are not in the figures.',
      ),
      dataTable<WaitingFile>(
        [
          {
            label: 'File',
            cell: ({ path, reason }) => [path, reason && note(`rejected: ${reason}`)],
            style: 'prose',
          },
          { label: 'Modified', cell: ({ at }) => moment(at), style: 'nowrap' },
          { label: 'Size', cell: ({ bytes }) => fileSize(bytes), style: 'number' },
        ],
        waiting.items,
        { label: 'Waiting files', pageSize: 10 },
      ),
      excerptNote(waiting, 'the first by name', 'The others are under landing/ in the lake.'),
    )
  );
}

function rejectedPanel({ rejected }: Catalog): Child {
  return (
    rejected.total > 0 &&
    panel(
      'Rejected files',
      element(
        'p',
        { class: 'about' },
        'Each stays here until a file of its name is accepted, or it is deleted from rejected/.',
      ),
      dataTable<RejectedFile>(
        [
          { label: 'File', cell: ({ path }) => path },
          { label: 'When', cell: ({ at }) => moment(at), style: 'nowrap' },
          { label: 'Why, and what to do', cell: ({ reason }) => reason, style: 'prose' },
        ],
        rejected.items,
        { label: 'Rejected files', pageSize: 10 },
      ),
      excerptNote(rejected, 'the latest', 'The others are under rejected/ in the lake.'),
    )
  );
}
