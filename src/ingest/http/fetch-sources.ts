import type { Dispatcher } from 'undici';
import * as z from 'zod';
import { CrisolError, messageOf } from '../../errors.ts';
import { fingerprint } from '../../fingerprint.ts';
import type { Lake } from '../../lake/lake.ts';
import { fetchStateKey } from '../../lake/object-keys.ts';
import type { Release } from '../../lake/release.ts';
import type { FetchReport } from '../../lake/run-record.ts';
import type { ParamValues } from '../../pipeline/compiled.ts';
import {
  FETCHED_SUFFIX,
  fetchedPath,
  type HttpOptions,
  PLACEHOLDER,
  secretsOf,
  type Windows,
} from '../../pipeline/http.ts';
import { isIsoDate } from '../../pipeline/name-pattern.ts';
import type { CompiledSource } from '../../pipeline/source.ts';
import { FetchedFiles, hashOf } from './fetched-files.ts';
import { buildRequest, type Placeholders } from './request.ts';
import { Secrets } from './secrets.ts';
import { addDays, earlier, windowsBetween } from './windows.ts';

export interface FetchRequest {
  lake: Lake;
  /** The latest release, whose ledger tells what has been fetched before. */
  release: Release | undefined;
  /** Only sources with `http`. */
  sources: readonly CompiledSource[];
  params: ParamValues;
  processDate: string;
  /** Shortens any source's deadline that is longer. */
  maxSeconds?: number;
  signal?: AbortSignal;
}

/**
 * The last fetch of each window, by its period: a fingerprint of what was asked, the day, and the hash of the reply.
 * The ledger cannot tell this, since a reply with no data or no news leaves no file.
 */
const WindowState = z.record(z.string(), z.object({ asked: z.string(), on: z.string(), hash: z.string().nullable() }));

/** Fetches one document and saves it if it is new. Gives its hash, or null where there is no data. */
type FetchOne = (path: string, window?: Placeholders) => Promise<string | null>;

/** A process that is killed in a long first fetch repeats at most this many windows. */
const WINDOWS_PER_NOTE = 25;
const DEFAULT_DEADLINE_SECONDS = 300;

/** Saves what is new into landing. A failed fetch is reported, not thrown. */
export async function fetchSources(request: FetchRequest): Promise<FetchReport[]> {
  if (!request.sources.length) return [];
  const files = await FetchedFiles.read(request.lake, request.release, request.sources);
  return Promise.all(
    request.sources.flatMap((source) => (source.http ? fetchSource(request, source, source.http, files) : [])),
  );
}

/** Whether a fetch wrote this path under landing/. Its event must not start a run, which would fetch again. */
export function isFetched(path: string): boolean {
  return path.endsWith(FETCHED_SUFFIX);
}

async function fetchSource(
  request: FetchRequest,
  source: CompiledSource,
  http: HttpOptions,
  files: FetchedFiles,
): Promise<FetchReport> {
  const { lake, params, processDate, maxSeconds = Number.POSITIVE_INFINITY } = request;
  // Loaded on use, since the HTTP client would slow the start of every command.
  const [{ fetchDocument }, { openConnections }] = await Promise.all([
    import('./fetch-document.ts'),
    import('./proxy.ts'),
  ]);
  const seconds = Math.min(http.deadlineSeconds ?? DEFAULT_DEADLINE_SECONDS, maxSeconds);
  const deadline = AbortSignal.timeout(Math.ceil(seconds * 1000));
  const signal = AbortSignal.any(request.signal ? [request.signal, deadline] : [deadline]);
  const saved: string[] = [];
  let secrets: Secrets | undefined;
  let connections: Dispatcher | undefined;
  const fetchOne: FetchOne = async (path, window) => {
    secrets ??= await Secrets.lookUp(secretsOf({ sources: [source] }), lake.store.root.startsWith('s3://'), signal);
    const first = buildRequest(http, { ...params, process_date: processDate, ...window }, secrets);
    connections ??= openConnections();
    const text = await fetchDocument(first, http, source.read.records, connections, signal);
    if (text === undefined) return null;
    if (await files.saveIfNew(path, text)) saved.push(path);
    return hashOf(text);
  };
  try {
    if (http.windows) await fetchWindows(request, source.name, { ...http, windows: http.windows }, files, fetchOne);
    else await fetchOne(fetchedPath(source.name, http));
    return { source: source.name, saved };
  } catch (error) {
    if (deadline.aborted) {
      const advice = seconds < maxSeconds ? 'Raise deadlineSeconds, or ask' : 'A deployment allows no more, so ask';
      const message = `not finished within ${seconds} s. The next run tries again. ${advice} for less at a time.`;
      return { source: source.name, saved, error: message };
    }
    return {
      source: source.name,
      saved,
      error: signal?.aborted ? 'interrupted' : (secrets?.redact(messageOf(error)) ?? messageOf(error)),
    };
  } finally {
    await connections?.destroy();
  }
}

async function fetchWindows(
  { lake, params, processDate }: FetchRequest,
  source: string,
  http: HttpOptions & { windows: Windows },
  files: FetchedFiles,
  fetchOne: FetchOne,
): Promise<void> {
  const { url, query, headers, pages, windows } = http;
  const values = { ...params, process_date: processDate };
  const from = dayOf('from', windows.from, values);
  if (!from)
    throw new CrisolError(`windows.from is the parameter ${windows.from}, which is null. Give it with --param.`);
  const to = windows.to === '{process_date}' ? undefined : dayOf('to', windows.to, values);
  const template = JSON.stringify([url, query, headers, pages]).replace(
    PLACEHOLDER,
    (text, name: string) => params[name] ?? text,
  );
  // A process date in the future must not close a window that is still open.
  const on = earlier(processDate, new Date().toISOString().slice(0, 10));
  const state = (await lake.getJson(fetchStateKey(source), WindowState)) ?? {};
  const note = (): Promise<void> => lake.putJson(fetchStateKey(source), state);
  let fetched = 0;
  try {
    for (const { period, start, lastDay } of windowsBetween(windows.every, from, to, processDate)) {
      const path = fetchedPath(source, http, period);
      const asked = fingerprint([template, start, lastDay]);
      const last = state[period];
      // A run for an earlier process date would swap the window's file for a shorter one.
      const isSettled = last?.asked === asked && (last.on > addDays(lastDay, windows.lookbackDays) || last.on > on);
      if (isSettled && (last.hash === null || (await files.has(path, last.hash)))) continue;
      state[period] = { asked, on, hash: await fetchOne(path, { start, end: earlier(lastDay, processDate) }) };
      if (++fetched % WINDOWS_PER_NOTE === 0) await note();
    }
  } finally {
    if (fetched) await note();
  }
}

function dayOf(option: string, declared: string | undefined, values: Placeholders): string | undefined {
  const day = declared?.startsWith('{') ? values[declared.slice(1, -1)] : declared;
  if (day && !isIsoDate(day)) throw new CrisolError(`windows.${option} is "${day}". Give a date as YYYY-MM-DD.`);
  return day ?? undefined;
}
