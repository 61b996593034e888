import { createReadStream } from 'node:fs';
import { rm, stat } from 'node:fs/promises';
import { extname } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  DeleteObjectCommand,
  DeleteObjectsCommand,
  GetObjectCommand,
  HeadObjectCommand,
  PutObjectCommand,
  paginateListObjectsV2,
  type S3Client,
} from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import { CrisolError } from '../../errors.ts';
import {
  type Body,
  type ByteRange,
  byBytes,
  type ListOptions,
  type ObjectStore,
  type StoredObject,
} from '../object-store.ts';
import { createS3Client } from './s3-client.ts';
import { copyInS3 } from './s3-copy.ts';
import { explainS3Error, isMissingObject, statusOf, wasResent } from './s3-errors.ts';
import { parseS3Location, type S3Location } from './s3-location.ts';

const MIB = 2 ** 20;
const DELETES_PER_CALL = 1000;
const ATTEMPTS = 6;
/** So that a browser shows a report or a note instead of saving it. */
const CONTENT_TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.txt': 'text/plain; charset=utf-8',
  '.json': 'application/json',
};

export interface S3StoreOptions {
  client?: S3Client;
  /** An object larger than this is copied in parts of this size. S3 takes 5 MiB to 5 GiB. */
  copyPartBytes?: number;
}

/** A lake in S3, or in any service that has its API and its conditional writes. */
export class S3Store implements ObjectStore {
  readonly root: string;
  private readonly location: S3Location;
  private readonly client: S3Client;
  private readonly copyPartBytes: number;

  constructor(
    url: string,
    { client = createS3Client(), copyPartBytes = 256 * MIB }: S3StoreOptions = {},
  ) {
    this.location = parseS3Location(url);
    this.root = url.replace(/\/+$/, '');
    this.client = client;
    this.copyPartBytes = copyPartBytes;
  }

  locate(objectKey: string): string {
    return `${this.root}/${objectKey}`;
  }

  /** S3 answers a write only once it is durable. */
  async flush(): Promise<void> {}

  head(objectKey: string): Promise<StoredObject | undefined> {
    return this.unlessMissing(objectKey, async () => {
      const { ContentLength, ETag, LastModified } = await this.client.send(
        new HeadObjectCommand(this.at(objectKey)),
      );
      return storedObject(objectKey, ContentLength, ETag, LastModified);
    });
  }

  get(objectKey: string, range?: ByteRange, room?: Buffer): Promise<Buffer | undefined> {
    return this.unlessMissing(objectKey, async () => {
      // The SDK retries a request, but not a body that breaks off.
      for (let attempt = 1; ; attempt++) {
        const body = await this.open(objectKey, range);
        try {
          return await (range && room ? gatherIn(room, body) : buffer(body));
        } catch (error) {
          if (attempt === ATTEMPTS) throw error;
        }
      }
    });
  }

  stream(objectKey: string, range?: ByteRange): Promise<Readable> {
    return this.explained(objectKey, () => this.open(objectKey, range));
  }

  list(prefix: string, options?: ListOptions): Promise<StoredObject[]> {
    const { Bucket, Key: Prefix } = this.at(prefix);
    return this.explained(prefix, async () => {
      const found: StoredObject[] = [];
      // XML cannot carry every character that a key can.
      for await (const page of paginateListObjectsV2(
        { client: this.client },
        { Bucket, Prefix, Delimiter: options?.shallow ? '/' : undefined, EncodingType: 'url' },
      )) {
        for (const { Key = '', Size, ETag, LastModified } of page.Contents ?? []) {
          const key =
            page.EncodingType === 'url' ? decodeURIComponent(Key.replaceAll('+', ' ')) : Key;
          // The console's "Create folder" writes an empty object whose key ends in a slash.
          if (!key.endsWith('/'))
            found.push(
              storedObject(key.slice(this.location.prefix.length), Size, ETag, LastModified),
            );
        }
      }
      return found.sort((a, b) => byBytes(a.objectKey, b.objectKey));
    });
  }

  async put(objectKey: string, body: Body): Promise<void> {
    await this.explained(objectKey, () => this.write(objectKey, body));
  }

  putIfAbsent(objectKey: string, body: Body): Promise<'created' | 'exists'> {
    return this.explained(objectKey, async () => {
      let mayBeOurs = false;
      for (let attempt = 1; ; attempt++) {
        try {
          await this.write(objectKey, body, { IfNoneMatch: '*' });
          return 'created';
        } catch (error) {
          mayBeOurs ||= wasResent(error);
          if (statusOf(error) === 412) {
            return mayBeOurs &&
              typeof body !== 'function' &&
              (await this.get(objectKey))?.equals(Buffer.from(body))
              ? 'created'
              : 'exists';
          }
          // 409 says that another request for the key was under way, and leaves open who won.
          if (statusOf(error) !== 409 || attempt === ATTEMPTS) throw error;
          await backOff(attempt);
        }
      }
    });
  }

  async moveIn(objectKey: string, localPath: string): Promise<void> {
    // An upload has at most 10,000 parts.
    const partSize = Math.max(8 * MIB, Math.ceil((await stat(localPath)).size / 10_000));
    const params = {
      ...this.typed(objectKey),
      Body: createReadStream(localPath, { highWaterMark: MIB }),
    };
    await this.explained(objectKey, () =>
      new Upload({ client: this.client, params, partSize }).done(),
    );
    await rm(localPath);
  }

  async copy(from: string, to: string, ifVersion?: string): Promise<'copied' | 'changed'> {
    const source = await this.head(from);
    if (ifVersion !== undefined && !(await this.hasVersion(source, ifVersion))) return 'changed';
    if (!source) throw new Error(`${this.locate(from)} is missing, so it cannot be copied.`);
    const keys = { bucket: this.location.bucket, from: this.at(from).Key, to: this.at(to).Key };
    return this.explained(to, async () => {
      try {
        await copyInS3(
          this.client,
          { ...keys, size: source.size, etag: etagOf(source.version) },
          this.copyPartBytes,
        );
        return 'copied';
      } catch (error) {
        if (ifVersion !== undefined && (statusOf(error) === 412 || isMissingObject(error)))
          return 'changed';
        throw error;
      }
    });
  }

  async delete(objectKeys: readonly string[]): Promise<void> {
    for (let start = 0; start < objectKeys.length; start += DELETES_PER_CALL) {
      await this.deleteBatch(
        objectKeys.slice(start, start + DELETES_PER_CALL).map((key) => this.at(key).Key),
      );
    }
  }

  async deleteIfVersion(objectKey: string, version: string): Promise<'deleted' | 'changed'> {
    // S3's own condition is on the ETag alone, so the time is compared first.
    if (!(await this.hasVersion(await this.head(objectKey), version))) return 'changed';
    return this.explained(objectKey, async () => {
      try {
        await this.client.send(
          new DeleteObjectCommand({ ...this.at(objectKey), IfMatch: etagOf(version) }),
        );
        return 'deleted';
      } catch (error) {
        if (isMissingObject(error)) return wasResent(error) ? 'deleted' : 'changed';
        if (statusOf(error) === 412 || statusOf(error) === 409) return 'changed';
        throw error;
      }
    });
  }

  /**
   * A listing and HEAD can round one time to different seconds, and a listed file would then never
   * be taken.
   */
  private async hasVersion(headed: StoredObject | undefined, version: string): Promise<boolean> {
    if (!headed || etagOf(headed.version) !== etagOf(version)) return false;
    if (headed.version === version) return true;
    return (await this.list(headed.objectKey)).some(
      (listed) => listed.objectKey === headed.objectKey && listed.version === version,
    );
  }

  /** S3 answers 200 even when some of the keys were not deleted. */
  private async deleteBatch(keys: readonly string[]): Promise<void> {
    const Bucket = this.location.bucket;
    for (let left = keys, attempt = 1; ; attempt++) {
      const Delete = { Objects: left.map((Key) => ({ Key })), Quiet: true };
      const reply = await this.explained('', () =>
        this.client.send(new DeleteObjectsCommand({ Bucket, Delete })),
      );
      const failures = reply.Errors?.filter(({ Code }) => Code !== 'NoSuchKey') ?? [];
      const denied = failures.find(({ Code }) => Code === 'AccessDenied');
      const first = denied ?? failures[0];
      if (!first) return;
      const message =
        `s3://${Bucket}/${first.Key} could not be deleted (${first.Code}; ` +
        `${failures.length} failed in all).`;
      if (denied) throw new CrisolError(`${message} Allow s3:DeleteObject on it.`);
      if (attempt === ATTEMPTS) throw new Error(message);
      left = failures.flatMap(({ Key }) => Key ?? []);
      await backOff(attempt);
    }
  }

  private async open(objectKey: string, range?: ByteRange): Promise<Readable> {
    if (range && range.end <= range.start) return Readable.from([]);
    const Range =
      range && `bytes=${range.start}-${Number.isFinite(range.end) ? range.end - 1 : ''}`;
    try {
      return (await this.client.send(new GetObjectCommand({ ...this.at(objectKey), Range })))
        .Body as Readable;
    } catch (error) {
      // A range that starts past the end, where a file would give no bytes.
      if (statusOf(error) === 416) return Readable.from([]);
      throw error;
    }
  }

  private at(objectKey: string): { Bucket: string; Key: string } {
    return { Bucket: this.location.bucket, Key: this.location.prefix + objectKey };
  }

  private typed(objectKey: string): { Bucket: string; Key: string; ContentType?: string } {
    return { ...this.at(objectKey), ContentType: CONTENT_TYPES[extname(objectKey)] };
  }

  /** A long body goes up in parts. S3 then tests the condition when the upload is completed. */
  private write(objectKey: string, body: Body, condition?: { IfNoneMatch: '*' }): Promise<unknown> {
    const input = { ...this.typed(objectKey), ...condition };
    if (typeof body === 'function') {
      const params = { ...input, Body: Readable.from(body(), { objectMode: false }) };
      return new Upload({ client: this.client, params, partSize: 8 * MIB, queueSize: 2 }).done();
    }
    const ContentLength = Buffer.byteLength(body);
    return this.client.send(new PutObjectCommand({ ...input, Body: body, ContentLength }));
  }

  private unlessMissing<T>(objectKey: string, work: () => Promise<T>): Promise<T | undefined> {
    return this.explained(objectKey, () =>
      work().catch((error: unknown) => {
        if (!isMissingObject(error)) throw error;
        return undefined;
      }),
    );
  }

  private async explained<T>(objectKey: string, work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      throw explainS3Error(error, this.locate(objectKey));
    }
  }
}

/**
 * The same bytes can have the same ETag, so the version has the time too: in seconds, which is all
 * that HEAD gives.
 */
function storedObject(
  objectKey: string,
  size = 0,
  etag = '',
  modified = new Date(0),
): StoredObject {
  const version = `${Math.floor(modified.getTime() / 1000)}:${etag.replaceAll('"', '')}`;
  return { objectKey, size, version, modifiedAt: modified.getTime() };
}

function etagOf(version: string): string {
  return `"${version.slice(version.indexOf(':') + 1)}"`;
}

function backOff(attempt: number): Promise<void> {
  return sleep(Math.random() * 50 * 2 ** attempt);
}

async function gatherIn(room: Buffer, body: Readable): Promise<Buffer> {
  let length = 0;
  for await (const chunk of body) {
    room.set(chunk, length);
    length += chunk.length;
  }
  return room.subarray(0, length);
}
