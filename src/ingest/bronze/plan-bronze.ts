import { CrisolError } from '../../errors.ts';
import type { LedgerEntry } from '../../lake/ledger/ledger.ts';
import { type LedgerFile, ledgerFiles } from '../../lake/ledger/ledger-files.ts';
import { filesFor, fingerprintFiles } from '../../lake/releases/staleness.ts';
import type { FileReport, TableReport } from '../../lake/run-record.ts';
import { together } from '../../lake/tasks/planning.ts';
import type { Planner } from '../../lake/tasks/task.ts';
import { matchSource } from '../../pipeline/declare/name-pattern.ts';
import type { CompiledSource } from '../../pipeline/declare/source.ts';
import {
  type Landing,
  planArrivals,
  type StagedFile,
  type Verdict,
} from '../landing/plan-arrivals.ts';
import { namingFilesTaken } from '../landing/table-folders.ts';
import { type BronzeContext, BronzeTable, reasonToReadAll } from './bronze-table.ts';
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

/** Takes the files in landing, and brings the bronze tables of the chosen sources in line with the ledger. */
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
  const sourceOf = new Map(
    ledgerFiles(
      stagedFiles.map(({ arrival }) => arrival),
      sources,
    ).map(({ seq, source }) => [seq, source]),
  );
  const taken = sources.filter(({ name }) => landing.taking.has(name));
  yield* together(
    taken.map((source) => {
      const own = stagedFiles.filter(({ arrival }) => sourceOf.get(arrival.seq) === source.name);
      return planSource(context, source, { ledger, known, stagedFiles: own }, intake);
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

async function* planSource(
  context: BronzeContext,
  source: CompiledSource,
  { ledger, known, stagedFiles }: SourceState,
  intake: Intake,
): Planner<void> {
  const { draft, pipeline } = context;
  // A versions table comes first: it reads every snapshot, so it finds all that must be rejected.
  const declared = pipeline.tables.filter(({ owner }) => owner === source.name).reverse();
  const isCurrent = declared.every((table) => {
    const entry = draft.tables[table.name];
    return (
      !reasonToReadAll(table, entry?.builtWith, context) &&
      entry?.ledgerFiles === fingerprintFiles(table, known)
    );
  });
  if (isCurrent && !stagedFiles.length) return;

  const tables = declared.map((table) => new BronzeTable(context, source, table));
  await Promise.all(tables.map((table) => table.open()));
  const { standing, rejected, files } = yield* planSourceReads(
    { pipeline, source, ledger },
    tables,
    stagedFiles,
  );
  for (const [{ drop }, detail] of rejected)
    intake.verdicts.push({
      drop,
      report: { path: drop.path, source: source.name, outcome: 'rejected', detail },
    });
  yield* together(tables.map((table) => table.settle(files)));

  const own = files.filter((file) => file.source === source.name);
  const reportOn = arrivalReporter(own);
  for (const file of own) {
    const staged = standing.get(file.seq);
    if (!staged) continue;
    intake.accepted.push(staged);
    intake.verdicts.push({
      drop: staged.drop,
      report: { ...reportOn(file), accounting: tables[0]?.accountingOf(file.seq) },
    });
  }
  for (const { table, before, afresh } of tables) {
    const now = filesFor(table, files);
    if (table.kind === 'bronze')
      intake.movements.push(
        ...movementReports(
          source.name,
          files.filter(({ seq }) => !standing.has(seq)),
          before,
        ),
      );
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
        `The archived file ${path} now matches the sources ${names.join(' and ')}. Narrow a source's match.`,
      );
    }
  }
}
