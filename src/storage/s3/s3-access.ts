import { HeadBucketCommand } from '@aws-sdk/client-s3';
import type { S3Access } from '../medium.ts';
import { createS3Client, s3Endpoint } from './s3-client.ts';
import { explainS3Error } from './s3-errors.ts';
import { parseS3Location } from './s3-location.ts';

/** Gives the access of the moment: the SDK renews credentials some minutes before they expire. */
export function s3AccessTo(url: string): () => Promise<S3Access> {
  const client = createS3Client();
  let region: Promise<string> | undefined;

  async function findRegion(): Promise<string> {
    // A deployed bucket is in its functions' region. A reader who is limited to a prefix may not
    // ask.
    const bucket = process.env.AWS_LAMBDA_FUNCTION_NAME
      ? undefined
      : await client
          .send(new HeadBucketCommand({ Bucket: parseS3Location(url).bucket }))
          .catch(() => undefined);
    return bucket?.BucketRegion ?? client.config.region();
  }

  return async () => {
    const { accessKeyId, secretAccessKey, sessionToken } = await client.config
      .credentials()
      .catch((error: unknown) => {
        throw explainS3Error(error, url);
      });
    region ??= findRegion();
    return {
      region: await region,
      endpoint: s3Endpoint(),
      accessKeyId,
      secretAccessKey,
      sessionToken,
    };
  };
}
