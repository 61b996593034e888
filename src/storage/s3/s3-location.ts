import { UsageError } from '../../errors.ts';

export interface S3Location {
  bucket: string;
  /** Empty, or ending in `/`. */
  prefix: string;
}

export function parseS3Location(location: string): S3Location {
  const [, bucket, path = ''] =
    /^s3:\/\/([\w.-]+)(?:\/(.*))?$/.exec(location.replace(/\/+$/, '')) ?? [];
  if (!bucket)
    throw new UsageError(
      `"${location}" names no bucket. Write it as s3://bucket or s3://bucket/prefix.`,
    );
  // DuckDB would read these as a pattern, a query string or a step up.
  if (/[*?[#%\\]|(^|\/)\.{0,2}\/|(^|\/)\.{1,2}$/.test(path)) {
    throw new UsageError(
      `"${location}" has one of * ? [ # % \\ or an empty, "." or ".." folder. Use a plain prefix.`,
    );
  }
  return { bucket, prefix: path && `${path}/` };
}
