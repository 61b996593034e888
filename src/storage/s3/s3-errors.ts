import { CrisolError, codeOf, messageOf } from '../../errors.ts';

interface SdkError {
  name?: string;
  $metadata?: { httpStatusCode?: number; attempts?: number };
}

export function statusOf(error: unknown): number | undefined {
  return (error as SdkError | undefined)?.$metadata?.httpStatusCode;
}

/**
 * Whether the SDK sent the request more than once, so that an earlier sending may have taken effect
 * unheard.
 */
export function wasResent(error: unknown): boolean {
  return ((error as SdkError).$metadata?.attempts ?? 1) > 1;
}

export function isMissingObject(error: unknown): boolean {
  return statusOf(error) === 404 && (error as SdkError).name !== 'NoSuchBucket';
}

/**
 * A `CrisolError` for what the user must mend; any other error stays one to retry, and gains the
 * place.
 */
export function explainS3Error(error: unknown, url: string): Error {
  if (error instanceof CrisolError) return error;
  const { name } = error as SdkError;
  const mend = (message: string): Error => new CrisolError(`${url}: ${message}`, { cause: error });
  if (name === 'NoSuchBucket')
    return mend('the bucket does not exist. Check its name, or create it.');
  if (name === 'CredentialsProviderError' || name === 'TokenProviderError') {
    return mend(
      `no AWS credentials were found (${messageOf(error)}). Sign in, or set AWS_PROFILE.`,
    );
  }
  if (name === 'ExpiredToken') return mend('the AWS credentials have expired. Sign in again.');
  if (name === 'InvalidObjectState')
    return mend('the object is in cold storage. Restore it in S3 first.');
  if (statusOf(error) === 403) {
    return mend(
      `access was denied (${name}). ` +
        'Check which AWS credentials are in use, and that they allow s3:ListBucket on the ' +
        "bucket, this action on the object, and the use of the bucket's KMS key if it has one.",
    );
  }
  const code = codeOf(error);
  const hint =
    code === 'ECONNREFUSED' || code === 'ENOTFOUND'
      ? '. Check the network, and AWS_ENDPOINT_URL if set.'
      : '';
  return Object.assign(
    new Error(`${url}: ${messageOf(error) || code}${hint}`, { cause: error }),
    code && { code },
  );
}
