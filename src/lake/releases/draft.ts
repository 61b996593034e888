import { fingerprint } from '../../fingerprint.ts';
import type { Lake } from '../lake.ts';
import { manifestKey } from '../object-keys.ts';
import { difference, idOf, keysOf } from '../tables/file-list.ts';
import { type FileKeys, type FileList, type Manifest, rowsIn } from '../tables/manifest.ts';
import { writeManifest } from '../tables/stored-manifest.ts';
import { groupsKeysOf, type Release, type TableEntry } from './release.ts';

export type Provenance = Pick<
  TableEntry,
  'builtWith' | 'inputs' | 'sourceFiles' | 'accounting' | 'state'
>;

/** The tables of the release that a run is putting together. Nothing is stored until `save`. */
export class Draft {
  tables: Record<string, TableEntry>;
  private readonly unsaved = new Map<string, Manifest>();

  constructor(
    readonly lake: Lake,
    readonly base: Release | undefined,
  ) {
    this.tables = { ...base?.tables };
  }

  async manifest(objectKey: string): Promise<Manifest> {
    return this.unsaved.get(objectKey) ?? this.lake.manifest(objectKey);
  }

  async manifestOf(table: string): Promise<Manifest | undefined> {
    const entry = this.tables[table];
    return entry && this.manifest(entry.manifest);
  }

  async filesOf(table: string): Promise<FileList> {
    return (await this.manifestOf(table))?.files ?? [];
  }

  /** The table's version moves on if its files do. */
  async put(manifest: Manifest, provenance: Provenance): Promise<void> {
    const before = this.tables[manifest.table];
    const previous = await this.manifestOf(manifest.table);
    const version = versionOf(manifest);
    const keepsVersion = before && previous && versionOf(previous) === version;
    const isSame = keepsVersion && fingerprint(previous) === fingerprint(manifest);
    this.tables[manifest.table] = {
      ...provenance,
      manifest: isSame ? before.manifest : this.hold(manifest),
      version: keepsVersion ? before.version : version,
      rows: rowsIn(manifest.files),
      stale: false,
    };
  }

  /**
   * Gives a table other files with the same rows. Its version stays, so nothing downstream runs,
   * and the tables that were built from the old files count as built from these.
   */
  putSameRows(manifest: Manifest): void {
    const { table } = manifest;
    const [from, to] = [this.tables[table]?.manifest, this.hold(manifest)];
    for (const [name, entry] of Object.entries(this.tables)) {
      const input = entry.inputs[table];
      if (name === table) this.tables[name] = { ...entry, manifest: to };
      else if (input && input.manifest === from) {
        const inputs = { ...entry.inputs, [table]: { ...input, manifest: to } };
        this.tables[name] = { ...entry, inputs };
      }
    }
  }

  /** Stores the new manifests. It gives the new objects that they name, and their own keys. */
  async save(): Promise<FileKeys> {
    const { lake } = this;
    const saved = Object.entries(this.tables).map(async ([table, entry]) => {
      const manifest = this.unsaved.get(entry.manifest);
      if (!manifest) return [];
      const earlier = this.base?.tables[table]?.manifest;
      const written = await writeManifest(lake, manifest, {
        own: entry.manifest,
        earlier,
        ofSegment: (hash) => this.keyOf(table, hash),
      });
      const old = earlier ? (await lake.manifest(earlier)).files : [];
      return [...written, ...keysOf(await difference(lake, manifest.files, old))];
    });
    const earlier = new Set(groupsKeysOf(this.base?.tables ?? {}));
    const groups = groupsKeysOf(this.tables).filter((objectKey) => !earlier.has(objectKey));
    return [...(await Promise.all(saved)).flat(), ...groups];
  }

  private hold(manifest: Manifest): string {
    const objectKey = this.keyOf(manifest.table, fingerprint(manifest));
    this.unsaved.set(objectKey, manifest);
    return objectKey;
  }

  private keyOf(table: string, hash: string): string {
    return manifestKey(table, (this.base?.number ?? 0) + 1, hash);
  }
}

/** An empty snapshot adds no row, yet it ends the history of every key. */
function versionOf({ table, columns, files, loadedFiles = [] }: Manifest): string {
  const snapshots = loadedFiles.flatMap(({ seq, snapshot }) => (snapshot ? [seq] : []));
  return fingerprint([table, columns, files.map(idOf), snapshots]);
}
