// A withdrawal changes the ledger at once, and the tables only when a run publishes. Until then a
// stale table may have the file's rows, also after bronze has been brought up to date or after a
// rollback. Each is followed through the versions of the inputs that it was built from, down to a
// bronze version, whose files are those of the ledger in a release where it was not stale.
import { readLedger } from '../../lake/ledger/ledger.ts';
import { ledgerFiles } from '../../lake/ledger/ledger-files.ts';
import { filesFor } from '../../lake/releases/staleness.ts';
import type { LakeView } from '../../query/lake-view.ts';

export interface WithdrawnFile {
  seq: number;
  path: string;
  state: 'withdrawn' | 'purged';
  /** The published tables that were built with its rows. */
  tables: string[];
}

export async function withdrawnButPublished({
  lake,
  release,
  pipeline,
}: LakeView): Promise<WithdrawnFile[]> {
  const stale = Object.entries(release?.tables ?? {}).filter(
    ([name, entry]) => entry.stale && !name.startsWith('quarantine.'),
  );
  if (!release || !pipeline || !stale.length) return [];
  const withdrawn = ledgerFiles(await readLedger(lake, release.ledger), []).flatMap(
    ({ seq, path, state }): WithdrawnFile[] =>
      state === 'withdrawn' || state === 'purged' ? [{ seq, path, state, tables: [] }] : [],
  );
  if (!withdrawn.length) return [];

  const known = new Map<string, Set<number>>();
  const arrivalsIn = async (name: string, version: string, from: number): Promise<Set<number>> => {
    const identity = `${name} ${version}`;
    const arrivals = known.get(identity) ?? new Set();
    if (known.has(identity)) return arrivals;
    known.set(identity, arrivals);
    for (let number = from; number > 0; number--) {
      const earlier = await lake.findRelease(number);
      const entry = earlier?.tables[name];
      if (!earlier || entry?.version !== version) continue;
      if (entry.sourceFiles === undefined) {
        for (const [input, built] of Object.entries(entry.inputs))
          for (const seq of await arrivalsIn(input, built.version, number)) arrivals.add(seq);
        break;
      }
      if (entry.stale) continue;
      const { tables, sources } = await lake.pipeline(earlier.pipeline);
      const table = tables.find((candidate) => candidate.name === name);
      const files = ledgerFiles(await readLedger(lake, earlier.ledger), sources);
      for (const { seq } of table ? filesFor(table, files) : []) arrivals.add(seq);
      break;
    }
    return arrivals;
  };
  for (const [name, { version }] of stale) {
    const arrivals = await arrivalsIn(name, version, release.number);
    for (const file of withdrawn) if (arrivals.has(file.seq)) file.tables.push(name);
  }
  return withdrawn.filter(({ tables }) => tables.length);
}
