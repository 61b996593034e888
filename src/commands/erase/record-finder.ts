import pLimit from 'p-limit';
import { groupBy } from '../../group-by.ts';
import { type Findings, holdsSubject, writeErasedCopy } from '../../ingest/erase/erased-copy.ts';
import type { Subject } from '../../ingest/erase/subject.ts';
import { type Bytes, chunksOf, scratchPath, spool } from '../../ingest/formats/bytes.ts';
import { listFinished } from '../../ingest/landing/landing.ts';
import { format1Encodings } from '../../ingest/migrate-format-1.ts';
import { checkedChunks, DamagedFileError } from '../../ingest/read/stored-bytes.ts';
import { Rejection } from '../../ingest/rejection.ts';
import { archivedFiles, type LedgerFile } from '../../lake/ledger/ledger-files.ts';
import { LANDING, NOTE_SUFFIX, REJECTED } from '../../lake/object-keys.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { matchSource } from '../../pipeline/declare/name-pattern.ts';
import type { CompiledSource } from '../../pipeline/declare/source.ts';

/** A source file, wherever in the lake it lies. */
interface LakeFile {
  place: 'archive' | 'waiting' | 'rejected';
  objectKey: string;
  /** The name that it was dropped under. */
  path: string;
  /** Of the object in landing/ or rejected/. One in the archive never changes. */
  version?: string;
  /** Those whose original it is. Arrivals of the same name and bytes may share one. */
  arrivals: LedgerFile[];
}

/** A file that holds the subject, with the path of a local copy that does not. */
export type Holder = LakeFile & Findings & { copyPath: string };

const FILES_AT_ONCE = 4;
/** A rejected file's name may have its run's id put in. */
const RUN_ID = /\.\d{8}T\d{9}-[0-9a-f]{6}(?=(\.[^./]*)?$)/;

/** Looks through the archive, landing and rejected/ for a subject's records. */
export class RecordFinder {
  /** The reason for each file that could not be searched, by its object key. */
  readonly unreadable = new Map<string, string>();
  /** The sources in whose files the column was seen. Null stands for files of no source. */
  readonly sourcesWithColumn = new Set<string | null>();
  /** The files that need no second look. */
  private readonly passed = new Set<string>();

  constructor(
    private readonly workspace: Workspace,
    private readonly subject: Subject,
    /** The project's, which may have been edited since the latest release. */
    private readonly projectSources: readonly CompiledSource[],
    private readonly scratch: string,
    private readonly quietMs: number,
  ) {}

  /** A later call looks only at the files that are new, or that held the subject. */
  async find(): Promise<Holder[]> {
    const { lake } = this.workspace;
    // A file leaves landing only after the release that has it, so in this order none is missed.
    const loose = await this.searchAll(await this.looseFiles());
    const release = await lake.latestRelease();
    const sources = await releasedSources(this.workspace);
    const known = release ? await archivedFiles(lake, release, sources) : [];
    const archived = [...groupBy(known, ({ archiveKey }) => archiveKey)].map(
      ([objectKey, arrivals]): LakeFile => ({
        place: 'archive',
        objectKey,
        path: arrivals[0]?.path ?? '',
        arrivals,
      }),
    );
    return [...(await this.searchAll(archived)), ...loose];
  }

  private async looseFiles(): Promise<LakeFile[]> {
    const { store } = this.workspace;
    const { finished, growing } = await listFinished(store, this.quietMs);
    const files: LakeFile[] = [];
    for (const path of growing) this.unreadable.set(LANDING + path, 'it is still being written.');
    for (const { path, version, problem = '', isUnreadable } of finished) {
      const objectKey = LANDING + path;
      if (isUnreadable) this.unreadable.set(objectKey, problem);
      else files.push({ place: 'waiting', objectKey, path, version, arrivals: [] });
    }
    for (const { objectKey, version } of await store.list(REJECTED)) {
      if (objectKey.endsWith(NOTE_SUFFIX)) continue;
      const path = objectKey.slice(REJECTED.length).replace(RUN_ID, '');
      files.push({ place: 'rejected', objectKey, path, version, arrivals: [] });
    }
    return files;
  }

  private async searchAll(files: readonly LakeFile[]): Promise<Holder[]> {
    const { workspace, projectSources } = this;
    const released = await releasedSources(workspace);
    const found = await pLimit(FILES_AT_ONCE).map(files, async (file) => {
      const identity = `${file.version} ${file.objectKey}`;
      if (this.passed.has(identity)) return [];
      // Each is read first by the declaration that loaded it, or that would.
      const pipelines =
        file.place === 'archive' ? [released, projectSources] : [projectSources, released];
      const holder = await workspace.withScratch(async (scratch) => {
        const bytes = await this.bytesOf(file, scratch);
        return bytes && this.search(file, bytes, pipelines);
      });
      if (!holder) this.passed.add(identity);
      return holder ?? [];
    });
    return found.flat();
  }

  private async bytesOf(file: LakeFile, scratch: string): Promise<Bytes | undefined> {
    const {
      objectKey,
      path,
      arrivals: [arrival],
    } = file;
    if (!arrival) return download(this.workspace, objectKey, scratch);
    const { hash, bytes } = arrival.copy ?? arrival;
    try {
      return await spool(
        checkedChunks(this.workspace.store, { objectKey, path, hash, bytes }),
        scratch,
      );
    } catch (error) {
      if (!(error instanceof DamagedFileError)) throw error;
      this.unreadable.set(objectKey, error.message);
      return undefined;
    }
  }

  /** Tries each declaration that the file's name matches, and then none, until one reads it. */
  private async search(
    file: LakeFile,
    bytes: Bytes,
    pipelines: readonly (readonly CompiledSource[])[],
  ): Promise<Holder | undefined> {
    const {
      objectKey,
      path,
      arrivals: [arrival],
    } = file;
    const matches = pipelines
      .map((sources) => matchSource(sources, path))
      .filter((match) => 'sources' in match);
    const copyPath = scratchPath(this.scratch);
    const ingestedAt = arrival?.at ?? new Date().toISOString();
    const isFormat1 = arrival && !arrival.format;
    let encodings = arrival?.encodings;
    // An erasure may come before the run that migrates the lake.
    if (isFormat1)
      encodings ??= await format1Encodings(
        chunksOf(bytes),
        matches[0]?.sources[0]?.read.encoding,
        this.scratch,
      );
    let reason: string | undefined;
    // A file that one of its sources cannot read may yet be read by another.
    const alone = matches.flatMap((match) =>
      match.sources.length > 1 ? match.sources.map((one) => ({ ...match, sources: [one] })) : [],
    );
    for (const match of [...matches, ...alone, { sources: [], fileDate: null }]) {
      try {
        const findings = await writeErasedCopy(
          this.workspace,
          { ...match, bytes, path, ingestedAt, isFormat1, encodings },
          this.subject,
          copyPath,
        );
        for (const name of findings.sourcesWithColumn) this.sourcesWithColumn.add(name);
        return holdsSubject(findings) ? { ...file, ...findings, copyPath } : undefined;
      } catch (error) {
        if (!(error instanceof Rejection)) throw error;
        reason ??= error.message;
      }
    }
    this.unreadable.set(objectKey, reason ?? '');
    return undefined;
  }
}

export async function releasedSources({ lake }: Workspace): Promise<readonly CompiledSource[]> {
  const release = await lake.latestRelease();
  return release ? (await lake.pipeline(release.pipeline)).sources : [];
}

/** Nothing if the object is gone, as it may be while a run is at work. */
export async function download(
  { store }: Workspace,
  objectKey: string,
  scratch: string,
): Promise<Bytes | undefined> {
  try {
    return await spool(await store.stream(objectKey), scratch);
  } catch (error) {
    if (await store.head(objectKey)) throw error;
    return undefined;
  }
}
