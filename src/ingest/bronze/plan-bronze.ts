import { CrisolError } from '../../errors.ts';
import type { LedgerEntry } from '../../lake/ledger/ledger.ts';
import { type LedgerFile, ledgerFiles } from '../../lake/ledger/ledger-files.ts';
import { filesFor, fingerprintFiles } from '../../lake/releases/staleness.ts';
import type { FileReport, TableReport } from '../../lake/run-record.ts';
import { together } from '../../lake/tasks/planning.ts';
import type { Planner } from '../../lake/tasks/task.ts';
import { matchSource, sharingFiles } from '../../pipeline/declare/name-pattern.ts';
import type { CompiledSource } from '../../pipeline/declare/source.ts';
import {
  type Landing,
  planArrivals,
  type StagedFile,
  type Verdict,
  verdictOn,
} from '../landing/plan-arrivals.ts';
import { namingFilesTaken } from '../landing/table-folders.ts';
import { type BronzeContext, BronzeTable } from './bronze-table.ts';
import { arrivalReporter, movementReports } from './file-reports.ts';
import { planSourceReads } from './plan-source-reads.ts';

export interface Intake {
  /** The files that join the ledger. */
  accepted: StagedFile[];
  /** For each file in landing that the run dealt with. */
  verdicts: Verdict[];
  /** Archived files whose rows came in or went out. */
  movements: FileReport[];
  tables: Map<string, Pick<TableReport, 'action' | 'reason'>>;
}

/**
 * Takes the files in landing, and brings the bronze tables of the chosen sources in line with the
 * ledger.
 */
export async function* planBronze(
  context: BronzeContext,
  landing: Landing,
  ledger: readonly LedgerEntry[],
): Planner<Intake> {
  const { sources } = context.pipeline;
  const known = ledgerFiles(ledger, sources);
  refuseAmbiguous(known, sources);
  const drops = namingFilesTaken(landing.drops, known);
  const { stagedFiles, verdicts } = yield* planArrivals({ ...landing, drops }, known);
  const intake: Intake = { accepted: [], verdicts, movements: [], tables: new Map() };
  const groups = sources
    .map((source) => sharingFiles(source, sources))
    .filter(([first], index) => first === sources[index] && landing.taking.has(first?.name ?? ''));
  yield* together(
    groups.map((group) => {
      const own = stagedFiles.filter((staged) => staged.sources[0] === group[0]);
      return planSources(context, group, { ledger, known, stagedFiles: own }, intake);
    }),
  );
  intake.accepted.sort((a, b) => a.arrival.seq - b.arrival.seq);
  return intake;
}

interface SourceState {
  ledger: readonly LedgerEntry[];
  known: readonly LedgerFile[];
  stagedFiles: readonly StagedFile[];
}

/** For one source, or for several that share their files. */
async function* planSources(
  context: BronzeContext,
  sources: readonly CompiledSource[],
  { ledger, known, stagedFiles }: SourceState,
  intake: Intake,
): Planner<void> {
  const { draft, pipeline } = context;
  // A versions table comes first: it reads every snapshot, so it finds all that must be rejected.
  const tables = sources.flatMap((source) =>
    pipeline.tables
      .filter(({ owner }) => owner === source.name)
      .reverse()
      .map((table) => new BronzeTable(context, source, table)),
  );
  const isCurrent = ({ table, afresh }: BronzeTable): boolean =>
    !afresh && draft.tables[table.name]?.sourceFiles === fingerprintFiles(table, known);
  if (!stagedFiles.length && tables.every(isCurrent)) return;

  await Promise.all(tables.map((table) => table.open()));
  const { accepted, rejected, files } = yield* planSourceReads(
    pipeline,
    ledger,
    tables,
    stagedFiles,
  );
  yield* together(tables.map((table) => table.putInDraft(files)));

  for (const [file, detail] of rejected)
    intake.verdicts.push(verdictOn(file, sources, 'rejected', detail));
  const reportOn = arrivalReporter(files, tables);
  for (const staged of accepted.values()) {
    intake.accepted.push(staged);
    intake.verdicts.push({ file: staged, report: reportOn(staged.arrival.seq) });
  }
  const archived = files.filter(({ seq }) => !accepted.has(seq));
  for (const report of movementReports(archived, tables)) intake.movements.push(report);
  for (const { table, before, afresh } of tables) {
    const now = filesFor(table, files);
    const added = now.filter(({ seq }) => !before.has(seq)).length;
    const gone = before.size + added - now.length;
    const same = draft.tables[table.name]?.version === draft.base?.tables[table.name]?.version;
    const reason =
      afresh ?? `${added} ${added === 1 ? 'file' : 'files'} in${gone ? `, ${gone} out` : ''}`;
    if (afresh || added || gone)
      intake.tables.set(table.name, {
        action: same ? 'same' : afresh ? 'built' : 'updated',
        reason,
      });
  }
}

/** Dropping such a file's rows would be a surprising result of adding a source. */
function refuseAmbiguous(files: readonly LedgerFile[], sources: readonly CompiledSource[]): void {
  for (const { path } of files.filter(({ state }) => state === 'unmatched')) {
    const names = sources
      .filter((source) => !('problem' in matchSource([source], path)))
      .map(({ name }) => `"${name}"`);
    if (names.length > 1) {
      throw new CrisolError(
        `The archived file ${path} now matches the sources ${names.join(' and ')}. Narrow a ` +
          "source's match, or give them the same match, and each its own sheet or records.",
      );
    }
  }
}
