// How one table or view differs between two releases. Of a stored table, only the data files that
// the two do not share are compared, and the shared ones are read once, for their totals. A view is
// run in each release, if anything that it depends on differs.
import type { Column, Session } from '../../duckdb/session.ts';
import { ident, type Sql, sql, tableIdent } from '../../duckdb/sql.ts';
import { fingerprint } from '../../fingerprint.ts';
import type { Release } from '../../lake/releases/release.ts';
import { definitionsIn } from '../../lake/releases/staleness.ts';
import { readDataFiles } from '../../lake/tables/data-files.ts';
import { allKeys, difference } from '../../lake/tables/file-list.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import type { CompiledPipeline, CompiledTable } from '../../pipeline/compiled.ts';
import { readsOf, releaseScope } from '../release-scope.ts';
import { isNumeric } from '../result.ts';
import { inScope } from '../scope.ts';
import { combine, isFloating, totalsOf } from './column-totals.ts';
import { compareSelects, NO_DIFFERENCE, type RowDifference, type Select } from './compare-rows.ts';

/** A table or view, in a release that has it. */
export interface TableState {
  release: Release;
  pipeline: CompiledPipeline;
  table: CompiledTable;
}

/** As text, and null where the column is absent or not numeric. */
export interface ColumnTotal {
  name: string;
  before: string | null;
  after: string | null;
  change: string | null;
}

export interface TableDifference extends RowDifference {
  table: string;
  /** Null where the table does not exist. */
  rowsBefore: number | null;
  rowsAfter: number | null;
  /** The columns that were added, removed or retyped, with their types. */
  columns: { name: string; before: string | null; after: string | null }[];
  /** Of each numeric column that is not sensitive. */
  totals: ColumnTotal[];
  /** It was out of date on the earlier side, so not all the difference need come from an edit. */
  wasStale: boolean;
}

/** These say where a row came from, and change for every row of a file that is sent again. */
const LINEAGE = new Set(['_file', '_sheet', '_row', '_line', '_ingested_at', '_order']);

/** One side's rows, less those that the two are known to share. */
type Side = Select & { count: number };
interface Sides {
  before?: Side;
  after?: Side;
  shared?: Sql;
}

/** Nothing, if they do not differ. `hidden` names the columns whose values must not be shown. */
export async function compareTable(
  workspace: Workspace,
  was: TableState | undefined,
  is: TableState | undefined,
  hidden: readonly string[],
): Promise<TableDifference | undefined> {
  const table = (is ?? was)?.table;
  if (!table || (was && is && originOf(was) === originOf(is))) return undefined;
  return workspace.session(async (session) => {
    const sides = await sidesOf(workspace, session, was, is);
    const { before, after } = sides;
    const names = [before, after].flatMap((side) => side?.columns.map(({ name }) => name) ?? []);
    const types = [...new Set(names)].map((name) => ({
      name,
      before: before?.columns.find((column) => column.name === name)?.type ?? null,
      after: after?.columns.find((column) => column.name === name)?.type ?? null,
    }));
    const values = types.filter(({ name }) => !LINEAGE.has(name));
    const compared = values.filter((type) => type.before && type.after).map(({ name }) => name);
    const rows =
      before && after
        ? await compareSelects(session, before, after, {
            columns: compared,
            key: table.key,
            hidden,
          })
        : { ...NO_DIFFERENCE, added: after?.count ?? 0, removed: before?.count ?? 0 };
    const columns = types.filter((type) => type.before !== type.after);
    if (!columns.length && !rows.sample.length) return undefined;
    const shown = values.map(({ name }) => name).filter((name) => !hidden.includes(name));
    return {
      table: table.name,
      rowsBefore: before?.count ?? null,
      rowsAfter: after?.count ?? null,
      columns,
      ...rows,
      totals: await totalsOfSides(session, sides, shown),
      wasStale: was ? inputsOf(was).some((entry) => entry?.stale) : false,
    };
  });
}

function inputsOf({ release, table }: TableState): (Release['tables'][string] | undefined)[] {
  return Object.keys(readsOf([table]).tables).map((name) => release.tables[name]);
}

/** A fingerprint of all that its rows come from. */
function originOf(state: TableState): string {
  const { release, pipeline, table } = state;
  const reads = readsOf([table]);
  return fingerprint([
    inputsOf(state).map((entry) => entry?.manifest),
    reads.macros,
    definitionsIn(reads, { ...release, pipeline }),
  ]);
}

async function sidesOf(
  workspace: Workspace,
  session: Session,
  was: TableState | undefined,
  is: TableState | undefined,
): Promise<Sides> {
  const { lake, store } = workspace;
  if (was?.table.kind === 'view' || is?.table.kind === 'view') {
    return {
      before: was && (await materialise(workspace, session, was, 'before')),
      after: is && (await materialise(workspace, session, is, 'after')),
    };
  }
  const entries = [was, is].map((state) => state?.release.tables[state.table.name]);
  const manifests = await Promise.all(entries.map((one) => one && lake.manifest(one.manifest)));
  const [before, after] = await Promise.all(
    manifests.map(async (manifest, at) => {
      if (!manifest) return undefined;
      const { columns, files } = manifest;
      const own = await difference(lake, files, manifests[1 - at]?.files ?? []);
      return {
        columns,
        count: entries[at]?.rows ?? 0,
        rows: readDataFiles(store, columns, await allKeys(lake, own)),
        others: await allKeys(lake, await difference(lake, files, own)),
      };
    }),
  );
  const shared = after?.others.length
    ? readDataFiles(store, after.columns, after.others)
    : undefined;
  return { before, after, shared };
}

/** Copies the rows into `session`. Each release needs a session of its own for its names. */
async function materialise(
  workspace: Workspace,
  session: Session,
  { release, table }: TableState,
  name: string,
): Promise<Side> {
  const { catalog } = await session.row<{ catalog: string }>(
    sql`SELECT current_database() AS catalog`,
  );
  const copy = ident(catalog, 'main', name);
  const scope = await releaseScope(workspace.lake, release, readsOf([table]));
  const count = await inScope(workspace, scope, (inner) =>
    inner.count(sql`CREATE TABLE ${copy} AS FROM ${tableIdent(table.name)}`),
  );
  return { columns: table.columns, count, rows: sql`FROM ${copy}` };
}

async function totalsOfSides(
  session: Session,
  { before, after, shared }: Sides,
  names: readonly string[],
): Promise<ColumnTotal[]> {
  const numeric = (side?: Side): Column[] =>
    side?.columns.filter((column) => names.includes(column.name) && isNumeric(column)) ?? [];
  const common = shared && (await totalsOf(session, shared, numeric(after)));
  const whole = async (side?: Side): Promise<Map<string, { total: string; type: string }>> => {
    const own = side && (await totalsOf(session, side.rows, numeric(side)));
    return new Map(
      numeric(side).map(({ name, type }) => [
        name,
        { total: combine(own?.get(name) ?? '0', 1, common?.get(name) ?? '0', type), type },
      ]),
    );
  };
  const [earlier, later] = [await whole(before), await whole(after)];
  return names.flatMap((name) => {
    const [a, b] = [earlier.get(name), later.get(name)];
    if (!a && !b) return [];
    const change = a && b && combine(b.total, -1, a.total, isFloating(a.type) ? a.type : b.type);
    return { name, before: a?.total ?? null, after: b?.total ?? null, change: change ?? null };
  });
}
