import { UsageError } from '../../errors.ts';
import { profileFiles, type TableProfile } from '../../ingest/profile/profile.ts';
import type { FileReport } from '../../lake/run-record.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import type { LocalFile } from '../files/local-files.ts';
import {
  type DraftSource,
  type DraftTable,
  filesOf,
  type Proposal,
  type ProposedSource,
} from './draft.ts';
import { draftSources } from './draft-sources.ts';
import { groupSamples, type Sample } from './group-samples.ts';
import { projectFiles } from './project-files.ts';
import { trialLoad } from './trial-load.ts';

/** Reads the whole of each sample, and proposes a project that loads them. */
export async function proposeFromSamples(
  workspace: Workspace,
  name: string,
  files: readonly LocalFile[],
): Promise<Proposal> {
  const profiles = await profileFiles(
    workspace,
    files.map(({ location }) => location),
  );
  const samples: Sample[] = [];
  const leftOut: string[] = [];
  files.forEach((file, index) => {
    const { tables = [], problem } = profiles[index] ?? {};
    // Beside a sheet with rows, one without is a cover or a note.
    const wanted = tables.filter(({ shape, rows }) => shape && (rows || tables.length === 1));
    const reason = problem ?? unfitness(wanted);
    if (reason) leftOut.push(`${file.path} is left out: ${reason}`);
    else samples.push(...wanted.map((table) => ({ file, table })));
  });
  if (!samples.length)
    throw new UsageError(`No sample can be read as a table.\n${leftOut.join('\n')}`);
  const sources = draftSources(groupSamples(samples));
  const { memoryBytes } = workspace;
  const trial = await workspace.withScratch((lake) => trialLoad({ lake, memoryBytes }, sources));
  return {
    texts: projectFiles(
      name,
      sources.map((source) => withKeyRequired(source, trial.tables)),
      trial.tables,
      trial.quote,
    ),
    samples: filesOf(sources),
    sources: trial.tables.flatMap((table) =>
      sources
        .filter((source) => source.name === table.name)
        .map((source) => described(source, table)),
    ),
    warnings: [...leftOut, ...trial.files.flatMap(warningOn)],
  };
}

/**
 * So that a file without its key is rejected, and a row without one goes to quarantine rather than
 * block the release.
 */
function withKeyRequired(source: DraftSource, tables: readonly DraftTable[]): DraftSource {
  const key = tables.find(({ name }) => name === source.name)?.key.value ?? [];
  const columns = source.columns.map((column) =>
    key.includes(column.name) ? { ...column, value: { ...column.value, required: true } } : column,
  );
  return { ...source, columns };
}

function unfitness(tables: readonly TableProfile[]): string | undefined {
  const [first] = tables;
  if (!first) return 'it has no header and rows.';
  // Sources cannot share a zip by its entries.
  const shapes = new Set(
    tables.filter(({ entry }) => entry === first.entry).map(({ shape }) => shape),
  );
  const isMixed = tables.some(({ shape }) => !shapes.has(shape));
  return isMixed
    ? 'its entries have different headers. Unpack it, and give the folder.'
    : undefined;
}

function described(
  { name, files, match, options, columns }: DraftSource,
  { rows, key, references }: DraftTable,
): ProposedSource {
  const entries = [match, ...Object.values(options), key, ...Object.values(references)];
  return {
    name,
    files: files.map(({ path }) => path),
    rows,
    columns: columns.map((column) => ({ name: column.name, type: column.value.type })),
    key: key.value,
    guesses: [
      ...entries.flatMap(({ guess }) => guess ?? []),
      ...columns.flatMap((column) => (column.guess ? `${column.name}: ${column.guess}` : [])),
    ],
  };
}

function warningOn({ path, outcome, detail, accounting }: FileReport): string[] {
  if (outcome === 'rejected') return [`${path} will be rejected: ${detail}`];
  if (outcome === 'duplicate') return [`${path} adds no rows: ${detail}`];
  return accounting?.quarantined
    ? [`${accounting.quarantined} of the ${accounting.read} rows of ${path} will go to quarantine.`]
    : [];
}
