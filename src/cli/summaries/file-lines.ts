import type { FileReport } from '../../lake/run-record.ts';
import type { FileAccounting } from '../../lake/tables/manifest.ts';
import { type Line, type Tone, warn } from '../terminal/print.ts';
import { oneLine } from '../terminal/printable.ts';
import { counted, figure, listed } from '../terminal/words.ts';
import { firstOf } from './section.ts';

const MORE = '"crisol history RUN" lists them all';
/** What needs attention comes first, so that it is not cut from a long list. */
const OUTCOMES: [FileReport['outcome'], Tone?][] = [
  ['rejected', 'bad'],
  ['waiting', 'warn'],
  ['replaced'],
  ['added'],
  ['removed'],
  ['returned'],
  ['superseded'],
  ['duplicate'],
  ['loaded'],
];

/** The totals of a run's files, then each file that did not simply load. */
export function fileLines(files: readonly FileReport[], limit: number): Line[] {
  if (!files.length) return [];
  const groups = OUTCOMES.map(([outcome, tone]) => ({
    outcome,
    tone,
    members: files.filter((file) => file.outcome === outcome),
  })).filter(({ members }) => members.length);
  const each = groups.flatMap(({ outcome, tone, members }) => {
    if (outcome === 'loaded' && limit !== Infinity) return [];
    const lines = members.map(({ path, detail }) => ({
      text: `${outcome} ${oneLine(path)}${detail ? `: ${detail}` : ''}`,
      tone,
    }));
    return firstOf(lines, limit, MORE);
  });
  return [
    groups
      .map(({ outcome, members }) => `${figure(members.length)} ${outcome}`)
      .reverse()
      .join(', '),
    ...rowLines(files),
    ...each,
    ...firstOf(columnLines(files), limit, MORE),
  ];
}

function rowLines(files: readonly FileReport[]): Line[] {
  const taken = files.filter(
    ({ outcome, accounting }) =>
      accounting && !['rejected', 'removed', 'duplicate'].includes(outcome),
  );
  if (!taken.length) return [];
  const sum = (part: keyof FileAccounting): number =>
    taken.reduce((total, file) => total + Number(file.accounting?.[part]), 0);
  const damaged = taken.filter(({ accounting }) => accounting?.quarantined);
  const paths = [...new Set(damaged.map(({ path }) => oneLine(path)))];
  const sources = damaged.flatMap(({ source, bySource }) =>
    bySource ? Object.keys(bySource).filter((name) => bySource[name]?.quarantined) : source,
  );
  const tables = [...new Set(sources)].map((source) => `quarantine.bronze_${source}`);
  return [
    `${counted(sum('read'), 'row')} read: ${figure(sum('loaded'))} loaded, ` +
      `${figure(sum('quarantined'))} quarantined, ${figure(sum('skipped'))} skipped`,
    ...(damaged.length
      ? [warn(`unreadable rows of ${listed(paths, 3)} are in ${listed(tables)}`)]
      : []),
    ...(sum('nulled') ? [`${counted(sum('nulled'), 'invalid cell')} read as null`] : []),
  ];
}

/** Files with the same missing or extra columns, or the same notice, share a line. */
function columnLines(files: readonly FileReport[]): Line[] {
  const paths = new Map<string, string[]>();
  for (const { path, accounting } of files) {
    const kinds = {
      missing: accounting?.missingColumns ?? [],
      extra: accounting?.extraColumns ?? [],
    };
    const findings = Object.entries(kinds).flatMap(([kind, names]) => {
      const quoted = names.map((name) => `"${name}"`);
      return names.length
        ? `${kind} column${names.length > 1 ? 's' : ''} ${listed(quoted, 8)}`
        : [];
    });
    for (const finding of [...findings, ...(accounting?.notices ?? [])])
      paths.set(finding, [...(paths.get(finding) ?? []), path]);
  }
  return [...paths].map(([finding, where]) => warn(oneLine(`${finding} in ${listed(where, 2)}`)));
}
