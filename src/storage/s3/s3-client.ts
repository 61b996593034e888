import { S3Client } from '@aws-sdk/client-s3';

/** The address of an S3-compatible service, if one is set. */
export function s3Endpoint(): URL | undefined {
  const endpoint = process.env.AWS_ENDPOINT_URL_S3 || process.env.AWS_ENDPOINT_URL;
  return endpoint ? new URL(endpoint) : undefined;
}

/** A client with the caller's usual AWS settings, which finds the bucket's region by itself. */
export function createS3Client(): S3Client {
  // The notice is about SDK releases to come, which a user of the command can do nothing about.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  let region: Promise<string> | undefined;
  return new S3Client({
    region: () => (region ??= new S3Client().config.region().catch(() => 'us-east-1')),
    followRegionRedirects: true,
    maxAttempts: 6,
    // Requests are meant to queue for the 50 sockets, which the SDK would warn of on standard
    // error.
    requestHandler: { socketTimeout: 120_000, socketAcquisitionWarningTimeout: 3_600_000 },
    // Compatible services seldom have a host name for each bucket, and many lack S3's newer
    // checksums.
    ...(s3Endpoint() && {
      forcePathStyle: true,
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
    }),
  });
}
