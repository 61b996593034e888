// Where a check passed in the last release, and looks at each row or each key alone, most of a
// table cannot fail it now. This works out which files still can, from the manifests.
import { fingerprint } from '../../fingerprint.ts';
import type { Draft } from '../../lake/releases/draft.ts';
import type { CheckResult, TableEntry } from '../../lake/releases/release.ts';
import { type Bindings, definitionsIn } from '../../lake/releases/staleness.ts';
import { difference } from '../../lake/tables/file-list.ts';
import { type Manifest, rowsIn } from '../../lake/tables/manifest.ts';
import type { CompiledCheck } from '../../pipeline/compiled.ts';

interface Context extends Bindings {
  draft: Draft;
  keptTogether: ReadonlyMap<string, readonly string[]>;
}

interface Unchecked {
  newRows: Manifest;
  /**
   * The files that a reference's parent no longer has. Most of their values are in its new ones.
   */
  formerParents?: Manifest;
}

/** It is the same for as long as a check's result stands. */
export function fingerprintOf(
  context: Bindings,
  check: CompiledCheck,
  tables: Readonly<Record<string, TableEntry | undefined>>,
): string {
  const versions = Object.keys(check.reads.tables).map((table) => tables[table]?.version);
  return fingerprint([check, definitionsIn(check.reads, context), versions]);
}

/** Undefined if all of the table must be checked. */
export async function uncheckedRows(
  context: Context,
  check: CompiledCheck,
  before: CheckResult | undefined,
): Promise<Unchecked | undefined> {
  const { draft, keptTogether } = context;
  const { table, test } = check;
  const parent = test.kind === 'reference' ? test.to : table;
  const isLocal =
    test.kind === 'key' || test.kind === 'unique'
      ? keptTogether.get(table)?.every((column) => test.columns.includes(column))
      : ['acceptedValues', 'notNull', 'between', 'reference'].includes(test.kind);
  const earlier = draft.base?.tables ?? {};
  const asChecked = { ...draft.tables, [table]: earlier[table], [parent]: earlier[parent] };
  if (!isLocal || before?.status !== 'passed') return undefined;
  if (before.fingerprint !== fingerprintOf(context, check, asChecked)) return undefined;

  const [own, ofParent] = [await changeOf(draft, table), await changeOf(draft, parent)];
  if (!own || !ofParent) return undefined;
  const { added: newRows, stayingRows } = own;
  if (test.kind !== 'reference' || !ofParent.removed.files.length) return { newRows };
  const formerParents = ofParent.removed;
  return rowsIn(formerParents.files) < stayingRows ? { newRows, formerParents } : undefined;
}

/** Undefined for a view, and for a table whose columns have changed. */
async function changeOf(
  draft: Draft,
  table: string,
): Promise<{ added: Manifest; removed: Manifest; stayingRows: number } | undefined> {
  const entry = draft.base?.tables[table];
  const [old, now] = [
    entry && (await draft.manifest(entry.manifest)),
    await draft.manifestOf(table),
  ];
  if (!old || !now || fingerprint(old.columns) !== fingerprint(now.columns)) return undefined;
  const added = await difference(draft.lake, now.files, old.files);
  return {
    added: { ...now, files: added },
    removed: { ...old, files: await difference(draft.lake, old.files, now.files) },
    stayingRows: rowsIn(now.files) - rowsIn(added),
  };
}
