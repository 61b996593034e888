import { rowAllowance } from '../../lake/ledger/ledger.ts';
import { type LedgerFile, orderOf } from '../../lake/ledger/ledger-files.ts';
import type { Draft } from '../../lake/releases/draft.ts';
import {
  type Bindings,
  builtWith,
  ERASED,
  filesFor,
  fingerprintFiles,
  OUTDATED,
} from '../../lake/releases/staleness.ts';
import { planCutOff } from '../../lake/tables/compare.ts';
import { allKeys, splitByArrivals } from '../../lake/tables/file-list.ts';
import {
  type FileAccounting,
  type LoadedFile,
  type Manifest,
  rowsIn,
} from '../../lake/tables/manifest.ts';
import { planRemoval } from '../../lake/tables/rewrite.ts';
import { together } from '../../lake/tasks/planning.ts';
import type { Planner, TaskSizes } from '../../lake/tasks/task.ts';
import { type CompiledTable, storedColumns, tableNamed } from '../../pipeline/compiled.ts';
import type { CompiledSource } from '../../pipeline/declare/source.ts';
import type { FileRows } from '../judge/file-rows.ts';
import { planReads, type ReadRequest, type StoredFile } from '../read/plan-reads.ts';

export interface BronzeContext extends Bindings {
  draft: Draft;
  sizes: TaskSizes;
  full: boolean;
}

/**
 * A bronze table with its quarantine, or a versions table, on its way to having the rows of the
 * files in force.
 */
export class BronzeTable {
  /** Why all of its files are read, if they are. */
  readonly afresh: string | undefined;
  /** The ledger numbers of the files that it had before this run. */
  readonly before = new Set<number>();
  private readonly loaded = new Map<number, LoadedFile>();
  private readonly firstBadRows = new Map<number, string | undefined>();
  private manifests: Manifest[] = [];

  constructor(
    private readonly context: BronzeContext,
    readonly source: CompiledSource,
    readonly table: CompiledTable,
  ) {
    this.afresh = reasonToReadAll(table, context.draft.tables[table.name]?.builtWith, context);
  }

  async open(): Promise<void> {
    const { draft, pipeline } = this.context;
    const previous = await draft.manifestOf(this.table.name);
    for (const file of previous?.loadedFiles ?? []) {
      this.before.add(file.seq);
      if (!this.afresh) this.loaded.set(file.seq, file);
    }
    const names = [
      this.table.name,
      ...pipeline.tables.filter(({ owner }) => owner === this.table.name).map(({ name }) => name),
    ];
    for (const table of names) {
      const columns = storedColumns(tableNamed(pipeline, table));
      const files = this.afresh ? [] : await draft.filesOf(table);
      this.manifests.push({ table, columns, partitionBy: [], files: [...files] });
    }
  }

  accountingOf(seq: number): FileAccounting | undefined {
    return this.loaded.get(seq)?.accounting;
  }

  /** Of a file that this run has read. It may quote a cell, and so is not in the manifest. */
  firstBadRowOf(seq: number): string | undefined {
    return this.firstBadRows.get(seq);
  }

  async rowsOf(files: readonly LedgerFile[]): Promise<FileRows> {
    const { lake } = this.context.draft;
    const numbers = files.map(({ seq }) => seq);
    const [holders] = await splitByArrivals(lake, this.manifests[0]?.files ?? [], numbers);
    return { objectKeys: await allKeys(lake, holders), files: files.map(ordersOf) };
  }

  /**
   * Reads those of these files that it does not have yet, and gives the reason for each that cannot
   * be read.
   */
  async *readMissing(
    files: readonly LedgerFile[],
    whereIs: (file: LedgerFile) => string,
    scans: ReadRequest['scans'],
  ): Planner<Map<LedgerFile, string>> {
    const missing = files.filter(({ seq }) => !this.loaded.has(seq));
    const rejections = new Map<LedgerFile, string>();
    if (!missing.length) return rejections;
    const [data, quarantine] = this.manifests;
    const outcome = yield* planReads({
      source: this.source,
      table: this.table.name,
      quarantine: quarantine?.table ?? null,
      sizes: this.context.sizes,
      scans,
      files: missing.map((file) => storedFile(file, whereIs(file))),
    });
    data?.files.push(...outcome.data);
    quarantine?.files.push(...outcome.quarantine);
    const results = new Map(outcome.files.map((result) => [result.seq, result]));
    for (const file of missing) {
      const result = results.get(file.seq);
      if (!result) throw new Error(`Reading ${file.path} gave no result.`);
      if ('rejection' in result) rejections.set(file, result.rejection);
      else {
        this.loaded.set(file.seq, {
          seq: file.seq,
          ...ordersOf(file),
          accounting: result.accounting,
        });
        this.firstBadRows.set(file.seq, result.firstBadRow);
      }
    }
    return rejections;
  }

  /**
   * Takes out the rows of the files that are no longer in force, and puts the result in the draft.
   */
  async *putInDraft(files: readonly LedgerFile[]): Planner<void> {
    const { draft, sizes } = this.context;
    const wanted = new Map(filesFor(this.table, files).map((file) => [file.seq, file]));
    const removed = [...this.loaded.values()].filter(({ seq }) => !wanted.has(seq));
    const loadedFiles = [...wanted.values()].flatMap(({ seq, snapshot }) => {
      const file = this.loaded.get(seq);
      return file
        ? [{ ...file, snapshot: this.table.kind === 'versions' ? snapshot : undefined }]
        : [];
    });
    const total = (count: 'loaded' | 'quarantined'): number =>
      loadedFiles.reduce((sum, file) => sum + file.accounting[count], 0);
    const [kept, quarantined] = [total('loaded'), total('quarantined')];
    const provenance = {
      builtWith: builtWith(this.table, this.context),
      inputs: {},
      sourceFiles: fingerprintFiles(this.table, files),
    };
    const { afresh, table } = this;

    yield* together(
      this.manifests.map(async function* (opened): Planner<void> {
        const isMain = opened.table === table.name;
        const made = {
          ...opened,
          files: yield* planRemoval(draft.lake, opened, removed, sizes),
          ...(isMain && { loadedFiles }),
        };
        // The quarantine of a versions table leaves out footers.
        if (
          (isMain || table.kind === 'bronze') &&
          rowsIn(made.files) !== (isMain ? kept : quarantined)
        ) {
          throw new Error(
            `${made.table} holds ${rowsIn(made.files)} rows, which its source files do not ` +
              'account for.',
          );
        }
        const manifest = afresh
          ? yield* planCutOff(draft.lake, 'bronze', await draft.manifestOf(made.table), made)
          : made;
        const accounting = { selected: kept + quarantined, kept, duplicates: 0, quarantined };
        await draft.put(manifest, isMain ? { ...provenance, accounting } : provenance);
      }),
    );
  }
}

export function storedFile(file: LedgerFile, objectKey: string): StoredFile {
  const { seq, path, fileDate, parts, at: ingestedAt } = file;
  const { bytes, hash } = file.copy ?? file;
  return {
    seq,
    path,
    bytes,
    hash,
    fileDate,
    parts,
    ingestedAt,
    objectKey,
    firstOrder: String(orderOf(file)),
    isFormat1: !file.format,
    encodings: file.encodings,
  };
}

function ordersOf(file: LedgerFile): Pick<LoadedFile, 'firstOrder' | 'endOrder'> {
  const first = orderOf(file);
  return { firstOrder: String(first), endOrder: String(first + BigInt(rowAllowance(file.bytes))) };
}

export function reasonToReadAll(
  table: CompiledTable,
  before: string | undefined,
  bindings: Bindings & { full: boolean },
): string | undefined {
  if (before === undefined) return 'it is new';
  if (before === ERASED) return 'records were erased';
  if (before === OUTDATED) return 'an earlier version of Crisol read its files';
  if (bindings.full) return 'a full rebuild was asked for';
  return before === builtWith(table, bindings) ? undefined : "its source's declaration changed";
}
