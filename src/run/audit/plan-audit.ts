import type { Draft } from '../../lake/releases/draft.ts';
import { staleMessage } from '../../lake/releases/freshness.ts';
import type { CheckResult } from '../../lake/releases/release.ts';
import type { Bindings } from '../../lake/releases/staleness.ts';
import type { CheckReport, FileReport } from '../../lake/run-record.ts';
import { countOf, FILES_IN_A_TASK, hasNoNulls } from '../../lake/tables/file-list.ts';
import { rowsIn } from '../../lake/tables/manifest.ts';
import { isUniqueBy } from '../../lake/tables/uniqueness.ts';
import { perform, TaskExhaustedError, together } from '../../lake/tasks/planning.ts';
import type { Planner, TaskSizes } from '../../lake/tasks/task.ts';
import { type CompiledCheck, tableNamed } from '../../pipeline/compiled.ts';
import { scopeOf, storedRows, withEmpty } from '../../query/scope.ts';
import type { ClusterRun } from '../../transform/cluster/cluster-run.ts';
import { suggestingCluster } from '../../transform/cluster/suggest-cluster.ts';
import { builtInput } from '../../transform/spec-of.ts';
import { isLarge } from '../../transform/tasks/table-spec.ts';
import { checkTask, type Finding } from './check-task.ts';
import { planClusterCheck } from './cluster-check.ts';
import { planFilesBehind } from './files-behind.ts';
import { fingerprintOf, uncheckedRows } from './unchecked-rows.ts';

const MANY_ROWS_EACH = 100;

export interface AuditContext extends Bindings {
  draft: Draft;
  clock: string;
  allow: readonly string[];
  /** The tables that this run is responsible for. */
  chosen: ReadonlySet<string>;
  runId: string;
  sizes: TaskSizes;
  cluster?: ClusterRun;
  /** What became of the files that this run took in or out. */
  files: readonly FileReport[];
  /** For an updated table: rows that agree in these columns are all in new files, or all in old. */
  keptTogether: ReadonlyMap<string, readonly string[]>;
}

/** Runs each check whose definition or tables changed. The others stand as they were. */
export async function* planAudit(context: AuditContext): Planner<CheckReport[]> {
  return (yield* together(
    context.pipeline.checks.map((check) => planCheck(context, check)),
  )).filter((report) => report !== undefined);
}

/** Whether a name given to `--allow` means this check: its whole name, or its last part. */
export function namesCheck(
  given: string,
  { name, table }: Pick<CompiledCheck, 'name' | 'table'>,
): boolean {
  return given === name || `${table}.${given}` === name;
}

async function* planCheck(
  context: AuditContext,
  check: CompiledCheck,
): Planner<CheckReport | undefined> {
  const { draft, chosen, clock } = context;
  const { name, table, severity, test } = check;
  const before = draft.base?.checks.find((result) => result.name === name);
  const current = fingerprintOf(context, check, draft.tables);
  const isKnown = before?.fingerprint === current;
  // A partial run can break the check of a table that it left out. Only a check of stale tables
  // waits for their rebuild.
  const isDue =
    chosen.has(table) ||
    Object.keys(check.reads.tables).every((input) => draft.tables[input]?.stale === false);
  if (!isDue || (isKnown && test.kind !== 'freshness')) return before;

  let finding: Finding = { failing: 0, latest: before?.latest };
  if (!isKnown && test.kind !== 'rowCountChange')
    finding = yield* planFinding(context, check, before);
  // However many runs a trial takes, production will go from its own release to the last of them.
  const earlier = draft.base?.against ? await draft.lake.release(draft.base.against) : draft.base;
  const found =
    test.kind === 'freshness'
      ? staleMessage(test, finding.latest, clock)
      : faultOf(context, check, finding.failing, earlier?.tables[table]?.rows);
  const result = {
    name,
    table,
    severity,
    fingerprint: current,
    ...(test.kind === 'freshness' && { latest: finding.latest }),
  };
  if (!found) return { ...result, status: 'passed' };
  const allowed = context.allow.some((given) => namesCheck(given, check));
  return {
    ...result,
    status: severity === 'warn' ? 'warned' : allowed ? 'allowed' : 'failed',
    message: check.description ? `${found} ${check.description}` : found,
    ...(test.kind !== 'freshness' && {
      foundBy: context.runId,
      files: finding.files ?? (yield* planBlame(context, check)),
      sample: finding.sample,
    }),
  };
}

async function* planFinding(
  context: AuditContext,
  check: CompiledCheck,
  before: CheckResult | undefined,
): Planner<Finding> {
  const { name, table, test } = check;
  const scope = await scopeOf(check.reads, context, (input) => builtInput(context, name, input));
  // `unique` and `notNull` each ask one half of what a key does.
  const isUnique =
    test.kind === 'notNull' ||
    ((test.kind === 'key' || test.kind === 'unique') &&
      isUniqueBy(table, test.columns, context.draft.tables, context));
  const files = (await context.draft.manifestOf(table))?.files;
  const isFilled =
    test.kind === 'unique' ||
    ((test.kind === 'key' || test.kind === 'notNull') &&
      Boolean(files && hasNoNulls(files, test.columns)));
  if (isUnique && isFilled) return { failing: 0 };
  const { newRows, formerParents } = (await uncheckedRows(context, check, before)) ?? {};
  const { cluster, pipeline, sizes } = context;
  const parent = test.kind === 'reference' ? context.draft.tables[test.to] : undefined;
  const needsOldRows =
    !newRows || formerParents || (test.kind === 'reference' && test.to === table);
  const read = needsOldRows ? scope : withEmpty(scope, [table]);
  const inDuckDb = perform(checkTask, 'gold', name, {
    check,
    scope: read,
    isUnique,
    isFilled,
    hasFewValues: parent && (context.draft.tables[table]?.rows ?? 0) > parent.rows * MANY_ROWS_EACH,
    newRows: newRows ? storedRows(newRows) : null,
    formerParents: formerParents && storedRows(formerParents),
  });
  const checked = tableNamed(pipeline, table);
  if (!cluster || !checked.runOn) return yield* suggestingCluster(context, checked, inDuckDb);
  const isSmall =
    newRows &&
    !formerParents &&
    !isLarge(rowsIn(newRows.files), sizes) &&
    countOf(Object.values(read.tables).flatMap((rows) => rows.files)) <= FILES_IN_A_TASK;
  try {
    if (isSmall) return yield* inDuckDb;
  } catch (error) {
    if (!(error instanceof TaskExhaustedError)) throw error;
  }
  return yield* planClusterCheck({ ...context, cluster }, check, { isUnique, isFilled });
}

/**
 * A row count is no one row's fault. Of the files that the table's rows come from, a rise is put
 * down to those that this run brought, and a fall to those that took the place of another.
 */
async function* planBlame(
  context: AuditContext,
  check: CompiledCheck,
): Planner<string[] | undefined> {
  if (check.test.kind !== 'rowCountChange') return yield* planFilesBehind(context, check);
  const { draft, files } = context;
  const hasGrown =
    (draft.tables[check.table]?.rows ?? 0) > (draft.base?.tables[check.table]?.rows ?? 0);
  const causes = hasGrown ? ['loaded', 'added', 'replaced', 'returned'] : ['replaced', 'returned'];
  const suspects = files.filter(({ outcome }) => causes.includes(outcome)).map(({ path }) => path);
  return suspects.length ? yield* planFilesBehind(context, check, suspects) : undefined;
}

function faultOf(
  { draft }: AuditContext,
  { table, test }: CompiledCheck,
  failing: number,
  before = 0,
): string | undefined {
  const number = (count: number): string => count.toLocaleString('en');
  if (test.kind === 'rowCountChange') {
    const after = draft.tables[table]?.rows ?? 0;
    const [verb, limit = Number.POSITIVE_INFINITY] =
      after < before ? ['fell', test.maxDrop] : ['grew', test.maxGrowth];
    if (!before || Math.abs(after - before) / before <= limit) return undefined;
    return (
      `the row count ${verb} from ${number(before)} to ${number(after)}, by more than ` +
      `${number(limit * 100)}%.`
    );
  }
  if (!failing) return undefined;
  const rows = failing === 1 ? '1 row has' : `${number(failing)} rows have`;
  switch (test.kind) {
    case 'key':
      return (
        `${rows} a key (${test.columns.join(', ')}) that is null or repeated. ` +
        "Mend the files, or settle them with onDuplicate: 'keepLatest' or a rule."
      );
    case 'reference':
      return (
        `${rows} a ${test.columns.join(', ')} that is not in ${test.to}. ` +
        'Drop the file that has the missing rows, or mend these.'
      );
    case 'notNull':
      return `${rows} a null in ${test.columns.join(' or ')}.`;
    case 'unique':
      return `${rows} the same ${test.columns.join(' and ')} as another row.`;
    case 'between': {
      const below = test.min === undefined ? [] : `below ${test.min}`;
      const above = test.max === undefined ? [] : `above ${test.max}`;
      return `${rows} ${test.column} ${[below, above].flat().join(' or ')}.`;
    }
    case 'acceptedValues':
      return `${rows} a ${test.column} other than ${test.values.join(', ')}.`;
    default:
      return `its query returned ${number(failing)} ${failing === 1 ? 'row' : 'rows'}.`;
  }
}
