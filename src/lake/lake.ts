import * as z from 'zod';
import { CrisolError, UsageError } from '../errors.ts';
import { CompiledPipeline } from '../pipeline/compiled.ts';
import type { ObjectStore, WriteOptions } from '../storage/object-store.ts';
import { LATEST_HINT, releaseKey } from './object-keys.ts';
import {
  highest,
  lastReleaseTraced,
  listReleases,
  refuseGaps,
} from './releases/missing-releases.ts';
import { FORMAT, Release } from './releases/release.ts';
import { type DataFile, FileSegment, type Manifest } from './tables/manifest.ts';
import { readManifest } from './tables/stored-manifest.ts';

const Hint = z.object({ release: z.int() });
const AnyFormat = z.looseObject({ format: z.int() });
/** Of the segments of file lists, only the latest are remembered, up to about this size. */
const SEGMENT_CACHE_BYTES = 8 * 2 ** 20;

/** Reads and writes a lake's JSON objects, and remembers those that never change. */
export class Lake {
  private readonly known = new Map<string, unknown>();
  private readonly manifests = new Map<string, Manifest>();
  private readonly segments = new Map<string, DataFile[]>();
  private segmentBytes = 0;

  constructor(readonly store: ObjectStore) {}

  async getJson<T>(objectKey: string, schema: z.ZodType<T>): Promise<T | undefined> {
    const bytes = await this.store.get(objectKey);
    return bytes && this.parse(objectKey, () => schema.parse(JSON.parse(bytes.toString())));
  }

  putJson(objectKey: string, value: unknown, options?: WriteOptions): Promise<void> {
    return this.store.put(objectKey, JSON.stringify(value), options);
  }

  async getRequired<T>(objectKey: string, schema: z.ZodType<T>): Promise<T> {
    const value = await this.getJson(objectKey, schema);
    if (value !== undefined) return value;
    throw new CrisolError(
      `${this.store.locate(objectKey)} is missing. Restore it from a backup of the lake.`,
    );
  }

  async immutable<T>(objectKey: string, schema: z.ZodType<T>): Promise<T> {
    const value =
      (this.known.get(objectKey) as T | undefined) ?? (await this.getRequired(objectKey, schema));
    this.known.set(objectKey, value);
    return value;
  }

  /** For an object whose key is derived from its content. */
  async putImmutable(objectKey: string, value: unknown): Promise<void> {
    const outcome = await this.store.putIfAbsent(objectKey, JSON.stringify(value));
    if (outcome === 'created') this.known.set(objectKey, value);
  }

  async manifest(objectKey: string): Promise<Manifest> {
    const manifest = this.manifests.get(objectKey) ?? (await readManifest(this, objectKey));
    this.manifests.set(objectKey, manifest);
    return manifest;
  }

  async segment(objectKey: string): Promise<DataFile[]> {
    const files = this.segments.get(objectKey) ?? (await this.getRequired(objectKey, FileSegment));
    this.remember(objectKey, files);
    return files;
  }

  async putSegment(objectKey: string, files: DataFile[], options?: WriteOptions): Promise<void> {
    await this.store.putIfAbsent(objectKey, JSON.stringify(files), options);
    this.remember(objectKey, files);
  }

  pipeline(objectKey: string): Promise<CompiledPipeline> {
    return this.immutable(objectKey, CompiledPipeline);
  }

  /** Of racing writers, exactly one is told `created`. */
  async putRelease(release: Release): Promise<'created' | 'exists'> {
    const objectKey = releaseKey(release.number);
    const outcome = await this.store.putIfAbsent(objectKey, JSON.stringify(release));
    if (outcome === 'created') this.known.set(objectKey, release);
    return outcome;
  }

  async findRelease(number: number): Promise<Release | undefined> {
    const objectKey = releaseKey(number);
    if (this.known.has(objectKey)) return this.known.get(objectKey) as Release;
    const stored = await this.getJson(objectKey, AnyFormat);
    if (!stored) return undefined;
    if (stored.format > FORMAT) {
      throw new CrisolError(
        `Release ${number} of ${this.store.root} has format ${stored.format}, and this ` +
          'version of Crisol reads up to ' +
          `format ${FORMAT}. Upgrade the crisol package.`,
      );
    }
    const release = this.parse(objectKey, () => Release.parse(stored));
    this.known.set(objectKey, release);
    return release;
  }

  async release(number: number): Promise<Release> {
    const release = await this.findRelease(number);
    if (release) return release;
    await refuseGaps(this.store, 0);
    throw new UsageError(`There is no release ${number}. "crisol history" lists the releases.`);
  }

  /**
   * The latest release, and whether its Delta logs are known to be complete. It throws if that one
   * is lost.
   */
  async head(): Promise<{ release: Release | undefined; areLogsComplete: boolean }> {
    // A damaged hint is as good as none.
    const hint = await this.getJson(LATEST_HINT, Hint).catch((error: unknown) => {
      if (!(error instanceof CrisolError)) throw error;
      return undefined;
    });
    let release =
      (hint && (await this.findRelease(hint.release))) ??
      (await this.searchForLatest(hint?.release));
    for (;;) {
      const next = await this.findRelease((release?.number ?? 0) + 1);
      if (!next) return { release, areLogsComplete: !release || release.number === hint?.release };
      release = next;
    }
  }

  async latestRelease(): Promise<Release | undefined> {
    return (await this.head()).release;
  }

  private remember(objectKey: string, files: DataFile[]): void {
    const bytesIn = (some: DataFile[]): number =>
      some.reduce((sum, file) => sum + file.stats.length + 200, 0);
    if (!this.segments.delete(objectKey)) this.segmentBytes += bytesIn(files);
    this.segments.set(objectKey, files);
    for (const [oldest, entries] of this.segments) {
      if (this.segmentBytes <= SEGMENT_CACHE_BYTES) return;
      this.segments.delete(oldest);
      this.segmentBytes -= bytesIn(entries);
    }
  }

  /** The long way, for when the hint is missing, or names a release that is. */
  private async searchForLatest(hinted = 0): Promise<Release | undefined> {
    const number = highest(await listReleases(this.store));
    const release = number ? await this.release(number) : undefined;
    const published = Math.max(hinted, await lastReleaseTraced(this.store, release));
    if (published > number) await refuseGaps(this.store, published);
    return release;
  }

  private parse<T>(objectKey: string, read: () => T): T {
    try {
      return read();
    } catch (cause) {
      throw new CrisolError(
        `${this.store.locate(objectKey)} is damaged. Restore it from a backup of the lake.`,
        {
          cause,
        },
      );
    }
  }
}
