import * as z from 'zod';
import { Slicing } from './analyse/slicing/slicing.ts';
import { Dashboard } from './dashboards/dashboard.ts';
import { ExportFormat, ParamDeclaration, Schedule, Severity } from './declare/declaration.ts';
import { CompiledSource } from './declare/source.ts';
import { Layer } from './names.ts';

export const TableColumn = z.object({
  name: z.string(),
  type: z.string(),
  /** It could reveal personal data: see sensitive.ts. */
  sensitive: z.literal(true).optional(),
});
export type TableColumn = z.infer<typeof TableColumn>;

const Names = z.array(z.string());

/** What some SQL needs, with views and macros followed to their ends. */
export const Reads = z.object({
  /** Each stored table, with the columns that may matter; null for all of them. */
  tables: z.record(z.string(), Names.nullable()),
  /** In the order in which they can be created. */
  views: Names,
  /** The `CREATE MACRO` statements. */
  macros: Names,
  params: Names,
});
export type Reads = z.infer<typeof Reads>;

/** All that decides a silver or gold table's rows, apart from its inputs and parameters. */
export const Recipe = z.object({
  sql: z.string(),
  /** The SELECT's columns, with the types in which they are kept. */
  selected: z.array(TableColumn.extend({ sqlType: z.string() })),
  reads: Reads,
  key: Names,
  /**
   * The columns whose greatest value wins among the rows of one key; null where a repeated key
   * fails.
   */
  latestBy: Names.nullable(),
  distinct: z.boolean(),
  rules: z.array(z.object({ name: z.string(), condition: z.string() })),
  partitionBy: Names,
  /** Only one that is proved. `from` has, for each input, an expression for each of `by`. */
  incremental: z.object({ by: Names, from: z.record(z.string(), Names) }).nullable(),
  /** One of `at` and `snapshots` (a `_versions` table) is set. */
  trackChanges: z
    .object({ columns: Names, at: z.string().nullable(), snapshots: z.string().nullable() })
    .nullable(),
});
export type Recipe = z.infer<typeof Recipe>;

/**
 * SQL that makes each of its rows from one row of a stored table, and from what that row looks up.
 */
export const RowWise = z.object({
  input: z.string(),
  /** For each column that is one of the input's, unchanged: its name there. */
  plain: z.record(z.string(), z.string()),
  /**
   * Its left joins. Unless each table is unique in these columns, one row of the input may give
   * several.
   */
  lookups: z.array(z.object({ table: z.string(), columns: Names })),
  isFiltered: z.boolean(),
  /** The table is just its input less the rows that break a rule: see the filter-copy strategy. */
  canCopyFiles: z.boolean().optional(),
});
export type RowWise = z.infer<typeof RowWise>;

/** A place where SQL reduces rows to groups that can be merged. See analyse/merging/. */
export const Merge = z.object({
  /** In words, such as `its groups by region`. */
  what: z.string(),
  /** The rows of these go into the groups one by one, while the `lookups` stay the same. */
  inputs: Names,
  lookups: Names,
  /** What the SQL reads besides, once it has the groups. */
  above: Names,
});
export type Merge = z.infer<typeof Merge>;

/** A place where SQL allows several right answers. */
const OpenChoice = z.object({
  /** Worth a warning. Otherwise it is open only where rows tie. */
  isPlain: z.boolean(),
  what: z.string(),
  advice: z.string(),
});
export type OpenChoice = z.infer<typeof OpenChoice>;

/** Of two rows of a bronze table that agree in `columns`, one wins `by` another, as by `_order`. */
const Contest = z.object({ table: z.string(), columns: Names, by: z.string() });
export type Contest = z.infer<typeof Contest>;

export const CompiledTable = z.object({
  /** `layer.name`, or `quarantine.layer_name`. */
  name: z.string(),
  kind: z.enum(['bronze', 'versions', 'table', 'view', 'quarantine']),
  layer: Layer,
  /** The source of a bronze or versions table, and the table of a quarantine. */
  owner: z.string().nullable(),
  /** The SQL file, relative to the project. */
  file: z.string().nullable(),
  description: z.string().optional(),
  /** As SQL sees them. A TIMESTAMP is in UTC. */
  columns: z.array(TableColumn.extend({ description: z.string().optional() })),
  key: Names,
  /** The tables and views that its SQL names. */
  dependsOn: Names,
  /** Of a table or view. */
  recipe: Recipe.nullable(),
  /** It changes no row, and so is no part of the recipe. */
  runOn: z.literal('cluster').optional(),
  // What is proved of a stored table's SQL only spares work, and so is no part of the recipe.
  slicing: Slicing.optional(),
  rowWise: RowWise.optional(),
  /** Each set of inputs over which the SQL works row by row, while the others stay the same. */
  rowByRow: z.array(Names).optional(),
  merges: z.array(Merge).optional(),
  /** Why its groups cannot be merged, where it has some. */
  unmerged: z.string().optional(),
  openChoices: z.array(OpenChoice).optional(),
  /** Its key, in the columns of each bronze table that gives all of it. */
  sourceKeys: z.record(z.string(), Names).optional(),
  contests: z.array(Contest).optional(),
  /** Why the `incremental` that it states is not used. */
  unproved: z.string().optional(),
  export: z.array(ExportFormat),
  /** The sensitive columns that its partitions, exports and dashboards may show. */
  reveals: Names.optional(),
});
export type CompiledTable = z.infer<typeof CompiledTable>;

/** A silver or gold table or view. */
export type SqlTable = CompiledTable & { recipe: Recipe };

export function hasSql(table: CompiledTable): table is SqlTable {
  return table.recipe !== null;
}

/** A table's columns as a manifest has them. */
export function storedColumns({ columns }: CompiledTable): TableColumn[] {
  return columns.map(({ description: _, ...column }) => column);
}

const CheckTest = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('key'), columns: Names }),
  z.object({ kind: z.literal('notNull'), columns: Names }),
  z.object({ kind: z.literal('unique'), columns: Names }),
  z.object({
    kind: z.literal('between'),
    column: z.string(),
    /** `exact` is an integer or a decimal. Dates and times are `text`, in ISO form. */
    type: z.enum(['exact', 'float', 'text']),
    min: z.string().optional(),
    max: z.string().optional(),
  }),
  z.object({ kind: z.literal('reference'), columns: Names, to: z.string(), toColumns: Names }),
  z.object({ kind: z.literal('sql'), sql: z.string() }),
  z.object({ kind: z.literal('acceptedValues'), column: z.string(), values: Names }),
  z.object({
    kind: z.literal('rowCountChange'),
    maxDrop: z.number().optional(),
    maxGrowth: z.number().optional(),
  }),
  z.object({ kind: z.literal('freshness'), column: z.string(), maxAge: z.string() }),
]);

export const CompiledCheck = z.object({
  /**
   * `<table>.<name>`. A key's is `<table>.key`, and a foreign key's `<table>.<columns>_references`.
   */
  name: z.string(),
  table: z.string(),
  severity: Severity,
  description: z.string().optional(),
  test: CheckTest,
  reads: Reads,
  /** The sensitive columns of its failing rows. */
  sensitive: Names.optional(),
});
export type CompiledCheck = z.infer<typeof CompiledCheck>;

/** Plain JSON, and all that a run knows of the project. */
export const CompiledPipeline = z.object({
  name: z.string(),
  description: z.string().optional(),
  params: z.record(z.string(), ParamDeclaration),
  schedule: Schedule.optional(),
  sources: z.array(CompiledSource),
  /** Every table, view and quarantine, each after those that it reads. */
  tables: z.array(CompiledTable),
  checks: z.array(CompiledCheck),
  /** The statements of macros.sql. */
  macros: Names,
  /** The names that macros had there, if `renameMacros` has given them others. */
  renamedMacros: Names.optional(),
  dashboards: z.record(z.string(), Dashboard),
});
export type CompiledPipeline = z.infer<typeof CompiledPipeline>;

/**
 * Each parameter's value as text that casts exactly to its type. `process_date` is not among them.
 */
export const ParamValues = z.record(z.string(), z.string().nullable());
export type ParamValues = z.infer<typeof ParamValues>;

export function tableNamed(pipeline: CompiledPipeline, name: string): CompiledTable {
  const table = pipeline.tables.find((candidate) => candidate.name === name);
  if (!table) throw new Error(`The compiled pipeline has no table ${name}.`);
  return table;
}
