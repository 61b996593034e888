/**
 * `Query` is Crisol's own account of what some SQL does: a small immutable tree of relational
 * operators, with names resolved, views, macros and CTEs expanded, and every cast and collation
 * written out. Each column has an id that is unique in its query, so an expression means the same
 * wherever it stands.
 *
 * SQL has many ways to say one thing, and the tree has few. DISTINCT is an aggregate, DISTINCT ON a
 * window and a filter, RIGHT JOIN a left join, and INTERSECT and EXCEPT are semi and anti joins.
 */
export type Query = KnownQuery | OpaqueQuery;

interface QueryBase {
  /** The names of the output columns. */
  readonly names: readonly string[];
  /** Each table that it scans, with the columns that it takes. */
  readonly reads: ReadonlyMap<string, readonly string[]>;
  readonly calls: readonly { readonly name: string; readonly arity: number }[];
  readonly hasSample: boolean;
}

export interface KnownQuery extends QueryBase {
  readonly kind: 'known';
  readonly root: Project;
}

/** It holds something that the tree cannot say, so nothing is assumed of it. */
export interface OpaqueQuery extends QueryBase {
  readonly kind: 'opaque';
  /** Such as `a recursive CTE`. */
  readonly unknown: string;
}

export type Expression = ColumnNode | Constant | Call | Operation | LambdaParameter | Unknown;

/**
 * DuckDB's name for a type, such as `DECIMAL(12,2)`, with no collation. Null if it has none here.
 */
export type TypeName = string | null;

export interface ColumnNode {
  readonly kind: 'column';
  readonly id: number;
  /** For messages. In a scan, it is the table's own name for the column. */
  readonly name: string;
  readonly type: TypeName;
  /**
   * Comparisons in the tree are by bytes all the same, since collations are written out as calls.
   */
  readonly isCollated: boolean;
}

export interface Constant {
  readonly kind: 'constant';
  /** Text that casts exactly to the type. */
  readonly value: string | null;
  readonly type: TypeName;
}

/** A scalar function by DuckDB's name, which for arithmetic is a sign such as `+`. */
export interface Call {
  readonly kind: 'call';
  readonly name: string;
  readonly args: readonly Expression[];
  /** Of the arguments, where they are named. */
  readonly names?: readonly string[];
  readonly type: TypeName;
}

export type Comparison =
  '=' | '<>' | '<' | '<=' | '>' | '>=' | 'IS DISTINCT FROM' | 'IS NOT DISTINCT FROM';

/** CASE has pairs of condition and value, then the ELSE. COALESCE has two arguments. */
export interface Operation {
  readonly kind: 'operation';
  readonly operator:
    | Comparison
    | ('AND' | 'OR' | 'NOT' | 'IS NULL' | 'IS NOT NULL' | 'IN' | 'NOT IN')
    | ('CASE' | 'COALESCE' | 'CAST' | 'TRY_CAST' | 'TRY');
  readonly args: readonly Expression[];
  readonly type: TypeName;
}

/** The element or its index, inside the second argument of `list_transform` or `list_filter`. */
export interface LambdaParameter {
  readonly kind: 'parameter';
  readonly name: 'element' | 'index';
  readonly type: TypeName;
}

/** Some function of its arguments alone, which cannot be printed and equals nothing but itself. */
export interface Unknown {
  readonly kind: 'unknown';
  readonly id: number;
  readonly name: string;
  readonly args: readonly Expression[];
  readonly type: TypeName;
}

export interface Definition<Value = Expression> {
  readonly column: ColumnNode;
  readonly value: Value;
}

export interface Ordering {
  readonly value: Expression;
  readonly isDescending: boolean;
  readonly nullsFirst: boolean;
}

export interface AggregateCall {
  readonly name: string;
  readonly args: readonly Expression[];
  readonly isDistinct: boolean;
  readonly filter?: Expression;
  readonly order: readonly Ordering[];
}

export type FrameBound =
  | {
      readonly side: 'UNBOUNDED PRECEDING' | 'CURRENT ROW' | 'UNBOUNDED FOLLOWING';
      readonly offset?: undefined;
    }
  | { readonly side: 'PRECEDING' | 'FOLLOWING'; readonly offset: Expression };

export interface Frame {
  readonly unit: 'ROWS' | 'RANGE' | 'GROUPS';
  readonly start: FrameBound;
  readonly end: FrameBound;
  readonly exclude?: 'CURRENT ROW' | 'GROUP' | 'TIES';
}

export interface WindowCall extends AggregateCall {
  /** `ranking` numbers a row, `offset` is lag or lead, and `pick` takes one row of the frame. */
  readonly family: 'aggregate' | 'ranking' | 'offset' | 'pick';
  readonly partition: readonly Expression[];
  readonly over: readonly Ordering[];
  readonly frame: Frame;
  readonly ignoresNulls: boolean;
}

export type Operator =
  | Scan
  | Values
  | OuterValues
  | Project
  | Filter
  | Unnest
  | TableFunction
  | Aggregate
  | Window
  | Join
  | UnionAll
  | Sort
  | Limit;

export interface Scan {
  readonly kind: 'scan';
  readonly table: string;
  readonly columns: readonly ColumnNode[];
}

export interface Values {
  readonly kind: 'values';
  readonly columns: readonly ColumnNode[];
  readonly rows: readonly (readonly Expression[])[];
}

/** On the right of a correlated join: the distinct values that it takes from the left side. */
export interface OuterValues {
  readonly kind: 'outerValues';
  /** The `correlation` of that join. */
  readonly correlation: number;
  readonly definitions: readonly Definition[];
}

export interface Project {
  readonly kind: 'project';
  readonly input: Operator;
  readonly definitions: readonly Definition[];
}

export interface Filter {
  readonly kind: 'filter';
  readonly input: Operator;
  /** All must be true. */
  readonly conditions: readonly Expression[];
}

/** Adds to each row the elements of some lists, side by side. */
export interface Unnest {
  readonly kind: 'unnest';
  readonly input: Operator;
  readonly definitions: readonly Definition[];
}

/** Joins each row to what a function such as `range` gives for it. */
export interface TableFunction {
  readonly kind: 'tableFunction';
  readonly input: Operator;
  readonly name: string;
  readonly args: readonly Expression[];
  readonly columns: readonly ColumnNode[];
  readonly hasOrdinality: boolean;
}

export interface Aggregate {
  readonly kind: 'aggregate';
  /** What the user wrote. A `subquery` gives the one value of a scalar subquery or an EXISTS. */
  readonly clause: 'GROUP BY' | 'DISTINCT' | 'subquery';
  readonly input: Operator;
  readonly groups: readonly Definition[];
  /** Places in `groups`. A plain GROUP BY has one set, with all of them. */
  readonly sets: readonly (readonly number[])[];
  /** `grouping(…)` is among them, with expressions of `groups` as its arguments. */
  readonly aggregates: readonly Definition<AggregateCall>[];
}

/** Adds columns to each row. */
export interface Window {
  readonly kind: 'window';
  readonly clause: 'OVER' | 'DISTINCT ON' | 'INTERSECT ALL' | 'EXCEPT ALL';
  readonly input: Operator;
  readonly windows: readonly Definition<WindowCall>[];
}

export interface Join {
  readonly kind: 'join';
  /**
   * `single` is a left join that fails on a second match. `mark` adds the value of IN or EXISTS.
   */
  readonly type: 'inner' | 'left' | 'full' | 'semi' | 'anti' | 'single' | 'mark';
  readonly left: Operator;
  readonly right: Operator;
  /** All must be true. A cross join has none. */
  readonly conditions: readonly Expression[];
  /** Only the nearest of the matches counts. */
  readonly isAsOf: boolean;
  /** True if a row matches; otherwise null if a comparison was null, and else false. */
  readonly mark?: ColumnNode;
  /** Set for a correlated subquery, whose right side is worked out for each left row on its own. */
  readonly correlation?: number;
}

export interface UnionAll {
  readonly kind: 'unionAll';
  readonly columns: readonly ColumnNode[];
  /** Each has one definition for each column. */
  readonly branches: readonly Project[];
}

export interface Sort {
  readonly kind: 'sort';
  readonly input: Operator;
  readonly order: readonly Ordering[];
}

export interface Limit {
  readonly kind: 'limit';
  readonly input: Operator;
  readonly order: readonly Ordering[];
  readonly count: number | null;
  readonly offset: number;
}
