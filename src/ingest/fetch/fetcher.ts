// A fetcher gets a source's data from somewhere else and saves it as files in landing, each whole
// or not at all. From there on they are files like any other, so the archive, a rebuild and
// `verify` need no server. `fetch-sources.ts` lists the fetchers, and gives all of them the same
// deadline, secrets and error handling.
import type { Lake } from '../../lake/lake.ts';
import type { ParamValues } from '../../pipeline/compiled.ts';
import type { CompiledSource } from '../../pipeline/declare/source.ts';
import type { Secrets } from './secrets.ts';

export interface Fetcher {
  /** How long one run may spend on the source, if the source says. */
  deadlineSeconds?: number;
  /** What it throws is reported, and the run goes on with the files that are saved. */
  fetch(context: FetchContext): Promise<void>;
}

/** Paths are relative to landing/. */
export interface FetchContext {
  lake: Lake;
  source: CompiledSource;
  params: ParamValues;
  processDate: string;
  /** Aborts at the deadline, or when the run is stopped. Every wait must be given it. */
  signal: AbortSignal;
  /** Looks up the source's secrets, once. Their values are masked in any error. */
  secrets(): Promise<Secrets>;
  /** Saves a file unless the lake already has it. Gives its hash. */
  save(path: string, text: string): Promise<string>;
  /** Whether the file with this hash has been loaded, or is waiting in landing. */
  has(path: string, hash: string): Promise<boolean>;
}
