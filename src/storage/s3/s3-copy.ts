import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CopyObjectCommand,
  CreateMultipartUploadCommand,
  type S3Client,
  UploadPartCopyCommand,
} from '@aws-sdk/client-s3';
import pLimit from 'p-limit';

export interface S3Copy {
  bucket: string;
  from: string;
  to: string;
  size: number;
  /** The source must still have this ETag, or S3 answers 412. */
  etag: string;
}

const MAX_PARTS = 10_000;

/**
 * Copies inside S3. One request copies at most 5 GB, so an object larger than `partBytes` goes in
 * parts.
 */
export async function copyInS3(client: S3Client, copy: S3Copy, partBytes: number): Promise<void> {
  const target = { Bucket: copy.bucket, Key: copy.to };
  const source = {
    CopySource: `${copy.bucket}/${copy.from.split('/').map(encodeURIComponent).join('/')}`,
    CopySourceIfMatch: copy.etag,
  };
  if (copy.size <= partBytes) {
    // By default S3 copies a sender's tags and annotations too, and each needs permissions of its
    // own.
    const bare = { TaggingDirective: 'REPLACE', AnnotationDirective: 'EXCLUDE' } as const;
    await client.send(new CopyObjectCommand({ ...target, ...source, ...bare }));
    return;
  }
  const step = Math.max(partBytes, Math.ceil(copy.size / MAX_PARTS));
  const starts = Array.from({ length: Math.ceil(copy.size / step) }, (_, index) => index * step);
  const upload = {
    ...target,
    UploadId: (await client.send(new CreateMultipartUploadCommand(target))).UploadId,
  };
  const limit = pLimit(8);
  try {
    const Parts = await limit.map(starts, async (start, index) => {
      const part = { PartNumber: index + 1 };
      const CopySourceRange = `bytes=${start}-${Math.min(start + step, copy.size) - 1}`;
      const reply = await client.send(
        new UploadPartCopyCommand({ ...upload, ...source, ...part, CopySourceRange }),
      );
      return { ...part, ETag: reply.CopyPartResult?.ETag };
    });
    await client.send(
      new CompleteMultipartUploadCommand({ ...upload, MultipartUpload: { Parts } }),
    );
  } catch (error) {
    limit.clearQueue();
    // The failure to report is the copy's. Parts that stay behind go by the bucket's lifecycle
    // rule.
    await client.send(new AbortMultipartUploadCommand(upload)).catch(() => {});
    throw error;
  }
}
