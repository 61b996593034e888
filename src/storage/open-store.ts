import { UsageError } from '../errors.ts';
import { FolderStore } from './folder/folder-store.ts';
import type { ObjectStore } from './object-store.ts';
import { isS3 } from './s3/s3-location.ts';

/** The store for a folder or for `s3://bucket/prefix`. Only the latter loads the AWS SDK. */
export async function openStore(location: string): Promise<ObjectStore> {
  if (isS3(location)) return new (await import('./s3/s3-store.ts')).S3Store(location);
  // A mistyped address, such as s3:/bucket, would otherwise become a local folder.
  if (/^(s3:|[a-z][a-z0-9+.-]+:\/)/i.test(location)) {
    throw new UsageError(
      `A lake cannot be at "${location}". Give a folder, or s3://bucket/prefix.`,
    );
  }
  return new FolderStore(location);
}
