// The one place that tells a folder from a bucket.
import { resolve } from 'node:path';
import { UsageError } from '../errors.ts';
import { statsOf } from './folder/file-stats.ts';
import { folderMedium } from './folder/folder-medium.ts';
import { FolderStore } from './folder/folder-store.ts';
import type { Medium } from './medium.ts';
import type { ObjectStore } from './object-store.ts';
import { s3Medium } from './s3/s3-medium.ts';

const isS3 = (location: string): boolean => location.startsWith('s3://');

/** Also true of a mistyped address, such as s3:/bucket, which must not become a local folder. */
function isUrl(location: string): boolean {
  return /^(s3:|[a-z][a-z0-9+.-]+:\/)/i.test(location);
}

/** The store for a folder or for `s3://bucket/prefix`. Only the latter loads the AWS SDK. */
export async function openStore(location: string): Promise<ObjectStore> {
  if (isS3(location)) return new (await import('./s3/s3-store.ts')).S3Store(location);
  if (!isUrl(location)) return new FolderStore(location);
  throw new UsageError(`A lake cannot be at "${location}". Give a folder, or s3://bucket/prefix.`);
}

/** `location` is a store's `root`, or what its `locate` gives. */
export function mediumOf(location: string): Medium {
  return isS3(location) ? s3Medium : folderMedium;
}

/** Refuses a folder that is not there, unless it `mayBeNew`. S3 itself reports a missing bucket. */
export function requireLocation(location: string, mayBeNew: boolean): void {
  if (isUrl(location) || (statsOf(location)?.isDirectory() ?? mayBeNew)) return;
  throw new UsageError(
    `There is no lake at ${resolve(location)}. Check --lake, or name its project with --project.`,
  );
}
