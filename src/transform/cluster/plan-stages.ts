/**
 * Takes a table's SQL through its options on the cluster, as `shapeRows` does in DuckDB. Most
 * tables need one query. Where an option may drop rows, the SQL's own rows are first kept as a
 * result: that counts them, and spares Trino from working them out again at each mention.
 */
import { all, any, expression, idents, type Sql, sql, tableIdent } from '../../duckdb/sql.ts';
import { type Manifest, rowsIn, snapshotsIn } from '../../lake/tables/manifest.ts';
import type { Planner } from '../../lake/tasks/task.ts';
import { withoutDuplicates } from '../../pipeline/analyse/stages.ts';
import { historyOf, withoutRefused } from '../../pipeline/history.ts';
import { quarantineOf } from '../../pipeline/names.ts';
import { named, rulesOnKey } from '../stages/stages.ts';
import type { Built } from '../tasks/build-task.ts';
import { unreadKeys } from '../tasks/unread-keys.ts';
import type { ClusterRows } from './cluster-rows.ts';
import { passesRule, planImport, type Target } from './import-task.ts';
import { type Job, planQuery, QueryFailedError } from './plan-query.ts';
import { SELECTED } from './start-task.ts';

const OWN_ROWS = sql`SELECT * FROM ${SELECTED}`;
/** The names under which a query reads earlier results. */
const [HELD, FOUND] = ['_cluster.held', '_cluster.found'];

const rowsOf = (table: string): Sql => sql`SELECT * FROM ${tableIdent(table)}`;

export async function* planStages(job: Job, target: Target): Planner<Built> {
  const { recipe } = target;
  if (!recipe.distinct && !recipe.latestBy && !recipe.trackChanges) {
    const result = yield* planQuery(job, { select: tested(target, OWN_ROWS), recipe });
    return { ...(yield* planImport(target, result)), duplicates: 0 };
  }
  const selected = yield* planQuery(job, { select: OWN_ROWS, recipe });
  const { kept, quarantined } = recipe.trackChanges
    ? yield* planHistory(job, target, selected)
    : yield* planImport(
        target,
        yield* planQuery(job, {
          select: tested(target, withoutDuplicates(rowsOf(HELD), recipe)),
          tables: { [HELD]: selected },
        }),
      );
  const duplicates = rowsIn(selected.files) - rowsIn([...kept, ...quarantined]);
  return { kept, quarantined, duplicates };
}

/** The rows, each with whether it passes each rule. */
function tested({ table, recipe }: Target, rows: Sql): Sql {
  const answers = recipe.rules.map(
    ({ condition }, place) =>
      sql`CASE WHEN ${expression(condition)} THEN true ELSE false END AS ${passesRule(place)}`,
  );
  return sql`SELECT ${[sql`*`, ...answers]} FROM ${named(table, rows)}`;
}

async function* planHistory(
  job: Job,
  target: Target,
  selected: ClusterRows,
): Planner<Omit<Built, 'duplicates'>> {
  const { recipe, columns } = target;
  const versions = await job.draft.manifestOf(recipe.trackChanges?.snapshots ?? '');
  const unread = versions && (yield* planUnread(job, target, versions));
  const rows = withoutDuplicates(rowsOf(HELD), recipe);
  const snapshots = versions ? snapshotsIn(versions) : [];
  const history = yield* planQuery(job, {
    select: tested(target, historyOf(rows, recipe, snapshots, unread?.keys)),
    tables: { [HELD]: selected, ...unread?.tables },
  });
  const imported = yield* planImport(target, history);
  if (!imported.quarantined.length) return imported;

  const where = (condition: Sql): Sql =>
    sql`SELECT ${idents(columns.map(({ name }) => name))} FROM ${tableIdent(HELD)} WHERE ${condition}`;
  const passes = all(recipe.rules.map((_, place) => passesRule(place)));
  const breaksKey = rulesOnKey(recipe).map(
    (rule) => sql`NOT ${passesRule(recipe.rules.indexOf(rule))}`,
  );
  const mended = yield* planQuery(job, {
    select: withoutRefused(recipe, where(passes), where(sql`NOT ${passes}`), where(any(breaksKey))),
    tables: { [HELD]: history },
  });
  const { kept } = yield* planImport({ ...target, recipe: { ...recipe, rules: [] } }, mended);
  return { ...imported, kept };
}

/** The cluster's `findUnreadKeys`: its SQL, and the results that this reads. */
async function* planUnread(
  job: Job,
  { recipe }: Target,
  { table, columns }: Manifest,
): Planner<{ keys: Sql; tables: Record<string, ClusterRows> } | undefined> {
  const quarantine = quarantineOf(table);
  const files = quarantine in recipe.reads.tables ? await job.draft.filesOf(quarantine) : [];
  if (!files.length) return undefined;
  const keysIn = (rows: Sql): Sql => sql`SELECT ${idents(recipe.key)}, _order FROM (${rows})`;
  const parts = { rows: rowsOf(quarantine), keys: keysIn(rowsOf(HELD)) };
  try {
    const tables = { [table]: { columns, files } };
    const found = yield* planQuery(job, { select: keysIn(OWN_ROWS), recipe, tables });
    const keys = unreadKeys(recipe, columns, { ...parts, found: rowsOf(FOUND) });
    return { keys, tables: { [FOUND]: found } };
  } catch (error) {
    if (!(error instanceof QueryFailedError)) throw error;
    const found = sql`${parts.keys} WHERE false`;
    return { keys: unreadKeys(recipe, columns, { ...parts, found }), tables: {} };
  }
}
