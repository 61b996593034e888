// Format 1 guessed the encoding of a text, and later formats do not. So that the files it loaded
// keep their rows, the first run that reads the ledger works each guess out again from the archive,
// and its release stores them in the files' arrivals.
//
// Format 1 also misread some files, such as those with subtotals, and its joins could lose rows. So
// every table is then built again, once. A table whose rows come out the same keeps its files.
import { isAscii } from 'node:buffer';
import { createHash } from 'node:crypto';
import * as z from 'zod';
import { Encodings, type LedgerEntry } from '../lake/ledger/ledger.ts';
import { ledgerFiles } from '../lake/ledger/ledger-files.ts';
import type { Draft } from '../lake/releases/draft.ts';
import { OUTDATED } from '../lake/releases/staleness.ts';
import { batches } from '../lake/tasks/batches.ts';
import { perform, together } from '../lake/tasks/planning.ts';
import type { Planner, TaskKind, TaskSizes } from '../lake/tasks/task.ts';
import { matchSource } from '../pipeline/declare/name-pattern.ts';
import type { CompiledSource } from '../pipeline/declare/source.ts';
import { containerOf, gunzipped } from './formats/archives.ts';
import { spool } from './formats/bytes.ts';
import { UnpackBudget } from './limits.ts';
import { StoredBytes } from './read/specs.ts';
import { checkedChunks, DamagedFileError } from './read/stored-bytes.ts';
import { Rejection } from './rejection.ts';

const MOST_FILES_IN_TASK = 500;
const CHARACTER_OR_STRAY =
  /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;
const CUT_CHARACTER = /(?:[\xc2-\xdf]|[\xe0-\xef][\x80-\xbf]?|[\xf0-\xf4][\x80-\xbf]{0,2})$/;

const Spec = z.array(StoredBytes.extend({ stated: z.string().optional() }));

/** Gives null for a damaged original, which a later run looks at again. */
export const migrateTask: TaskKind<z.infer<typeof Spec>, (Encodings | null)[]> = {
  name: 'migrate',
  spec: Spec,
  result: z.array(Encodings.nullable()),
  async execute(files, workspace) {
    const results: (Encodings | null)[] = [];
    for (const file of files) {
      try {
        results.push(
          await workspace.withScratch((scratch) =>
            format1Encodings(checkedChunks(workspace.store, file), file.stated, scratch),
          ),
        );
      } catch (error) {
        if (!(error instanceof DamagedFileError)) throw error;
        results.push(null);
      }
    }
    return results;
  },
};

/** The whole ledger with its encodings, unless none was missing. `sources` are as published. */
export async function* planMigration(
  draft: Draft,
  ledger: readonly LedgerEntry[],
  sources: readonly CompiledSource[],
  { splitBytes }: TaskSizes,
): Planner<LedgerEntry[] | undefined> {
  if (ledger.every((entry) => entry.kind !== 'arrival' || entry.format)) return undefined;
  const due = ledgerFiles(ledger, []).filter(
    ({ format, encodings, state, copy }) => !format && !encodings && !copy && state !== 'purged',
  );
  const groups = batches(
    due,
    ({ bytes }) => Math.max(bytes, splitBytes / MOST_FILES_IN_TASK),
    splitBytes,
  );
  const tasks = groups.map((group) => {
    const files = group.map(({ path, archiveKey, bytes, hash }) => {
      const match = matchSource(sources, path);
      const stated = 'sources' in match ? match.sources[0]?.read.encoding : undefined;
      return { path, objectKey: archiveKey, bytes, hash, stated };
    });
    return perform(migrateTask, 'bronze', 'the archive', files);
  });
  const results = (yield* together(tasks)).flat();
  if (!results.some(Boolean)) return undefined;
  // Reading again would fail on a damaged original, so it waits until all are whole.
  if (results.every(Boolean)) {
    for (const [name, entry] of Object.entries(draft.tables))
      draft.tables[name] = { ...entry, builtWith: OUTDATED };
  }
  const found = new Map(due.map(({ seq }, index) => [seq, results[index]]));
  return ledger.map((entry) => {
    const encodings = found.get(entry.seq);
    return encodings ? { ...entry, encodings } : entry;
  });
}

/** How format 1 decoded a file that it accepted, or each text that is packed in it. */
export async function format1Encodings(
  chunks: AsyncGenerator<Buffer>,
  stated: string | undefined,
  scratch: string,
): Promise<Encodings> {
  const head: Buffer = (await chunks.next()).value ?? Buffer.alloc(0);
  async function* whole(): AsyncGenerator<Buffer> {
    yield head;
    yield* chunks;
  }
  const container = containerOf(head);
  if (!container) return encodingOfText(whole(), head, stated);
  // Spooling checks the file's hash, so damage is not taken for a fault of the container.
  const bytes = await spool(whole(), scratch);
  const budget = new UnpackBudget(bytes.size);
  const encodings: Encodings = {};
  const add = async (inner: AsyncGenerator<Buffer>): Promise<Encodings> =>
    Object.assign(encodings, await format1Encodings(inner, stated, scratch));
  try {
    if (container === 'gzip') await add(gunzipped(bytes, { budget }));
    if (container !== 'zip') return encodings;
    const { zipEntries } = await import('./formats/zip.ts');
    const entries = await zipEntries(bytes, budget);
    const isWorkbook = entries.some(({ name }) => name === 'xl/workbook.xml');
    if (!isWorkbook) for (const entry of entries) await add(entry.chunks());
  } catch (error) {
    // The ledger also has files that were replaced before they were ever read.
    if (!(error instanceof Rejection)) throw error;
  }
  return encodings;
}

/** Zeros meant UTF-16. Otherwise it was UTF-8 if its characters outnumbered its stray bytes. */
async function encodingOfText(
  chunks: AsyncIterable<Buffer>,
  head: Buffer,
  stated: string | undefined,
): Promise<Encodings> {
  const sha256 = createHash('sha256');
  let [characters, strays, cut] = [0, 0, ''];
  for await (const chunk of chunks) {
    sha256.update(chunk);
    if (!cut && isAscii(chunk)) continue;
    const text = cut + chunk.toString('latin1');
    cut = CUT_CHARACTER.exec(text.slice(-3))?.[0] ?? '';
    for (const [found] of text.slice(0, text.length - cut.length).matchAll(CHARACTER_OR_STRAY)) {
      if (found.length > 1) characters++;
      else strays++;
    }
  }
  if (cut && (strays || !characters)) strays++;
  let guess = !strays || characters > strays ? 'utf-8' : 'windows-1252';

  const sample = head.subarray(0, 2000);
  const [even = 0, odd = 0] = [0, 1].map(
    (parity) => sample.filter((byte, at) => !byte && at % 2 === parity).length,
  );
  if (Math.max(even, odd) >= Math.max(sample.length / 10, Math.min(even, odd) * 8, 1))
    guess = odd > even ? 'utf-16le' : 'utf-16be';
  return { [sha256.digest('hex')]: stated ?? guess };
}
