import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, open, rename, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { version } from '@duckdb/node-api';
import { CrisolError, messageOf } from '../errors.ts';

/** DuckDB takes an extension's name from its file's. */
export const HTTPFS_FILE = 'httpfs.duckdb_extension';
const REPOSITORY = 'https://extensions.duckdb.org';
/** An extension ends in eight fields of 32 bytes and a signature of 256. */
const FOOTER_BYTES = 512;

/** Where the official build lies in a folder of extensions, and in DuckDB's repository. */
export function httpfsPathFor(platform: string): string {
  return `${version()}/${platform}/${HTTPFS_FILE}`;
}

/**
 * DuckDB's own build for a platform, downloaded once into the folder where DuckDB itself keeps it.
 * DuckDB checks the signature at each load. `otherwise` tells the user how to give a file instead.
 */
export async function officialHttpfs(platform: string, otherwise: string): Promise<string> {
  const folder = process.env.CRISOL_EXTENSIONS || join(homedir(), '.duckdb', 'extensions');
  const path = resolve(folder, httpfsPathFor(platform));
  if (existsSync(path)) return path;
  const repository = process.env.CRISOL_EXTENSION_REPOSITORY || REPOSITORY;
  const url = `${repository === 'off' ? REPOSITORY : repository}/${httpfsPathFor(platform)}.gz`;
  try {
    if (repository === 'off') throw new Error('downloads are turned off');
    const bytes = await download(url);
    const footer = bytes.subarray(-FOOTER_BYTES);
    const problem =
      mismatchOf(footer, platform) ??
      (footer.subarray(256).some(Boolean) ? undefined : 'is not signed');
    if (problem) throw new Error(`the file there ${problem}`);
    const unfinished = `${path}.${randomUUID()}`;
    await mkdir(dirname(path), { recursive: true });
    await writeFile(unfinished, bytes);
    await rename(unfinished, path);
    return path;
  } catch (cause) {
    throw new CrisolError(
      `DuckDB needs its httpfs extension to reach S3, and ${url} could not be fetched: ` +
        `${messageOf(cause)}. ` +
        `Get that file another way, unpack it as ${HTTPFS_FILE}, and ${otherwise}.`,
      { cause },
    );
  }
}

/**
 * The full path of a user's own build, which need not be signed but must suit this DuckDB and
 * platform.
 */
export async function ownHttpfs(path: string, platform: string): Promise<string> {
  const footer = await readFooter(path).catch(() => undefined);
  const problem = footer ? mismatchOf(footer, platform) : 'cannot be read';
  if (problem) {
    throw new CrisolError(
      `${path} ${problem}. ` +
        `Give the unpacked ${HTTPFS_FILE} of DuckDB ${version()} for ${platform}.`,
    );
  }
  return resolve(path);
}

async function download(url: string): Promise<Buffer> {
  const reply = await fetch(url, { signal: AbortSignal.timeout(300_000) });
  if (!reply.ok) throw new Error(`the server answered ${reply.status}`);
  return gunzipSync(await reply.arrayBuffer());
}

async function readFooter(path: string): Promise<Buffer> {
  const file = await open(path);
  try {
    const position = Math.max(0, (await file.stat()).size - FOOTER_BYTES);
    return (await file.read({ buffer: Buffer.alloc(FOOTER_BYTES), position })).buffer;
  } finally {
    await file.close();
  }
}

function mismatchOf(footer: Buffer, platform: string): string | undefined {
  const field = (index: number): string =>
    footer.toString('latin1', index * 32, index * 32 + 32).replace(/\0+$/, '');
  const [builtWith, builtFor, magic] = [field(5), field(6), field(7)];
  if (magic !== '4') return 'is not a DuckDB extension';
  return builtWith === version() && builtFor === platform
    ? undefined
    : `is for DuckDB ${builtWith} on ${builtFor}`;
}
