import type { Column, Session } from '../../duckdb/session.ts';
import type { Recipe } from '../compiled.ts';
import { historyOf } from '../history.ts';
import { readQuery } from './plan/read-query.ts';
import { proveIncremental } from './slicing/prove-incremental.ts';
import { sliceKeys } from './slicing/slice-keys.ts';
import type { Slicing } from './slicing/slicing.ts';
import { inTermsOfOptions, stagedSql } from './stages.ts';
import type { Query } from './tree/query.ts';

export interface TableSql {
  name: string;
  columns: readonly Column[];
  recipe: Recipe;
}

/** The `Query` of a stored table's kept rows: its SQL with its options around it. */
export function readTable(session: Session, { name, columns, recipe }: TableSql): Promise<Query> {
  const { text } = stagedSql(name, recipe, (rows) => historyOf(rows, recipe, []));
  return readQuery(
    session,
    text,
    columns.map((column) => column.name),
  );
}

/** The keys of the query that `readTable` gave, or just those that a proved `incremental` names. */
export function slicingOf(query: Query, recipe: Recipe): Slicing {
  const slicing = inTermsOfOptions(sliceKeys(query), recipe);
  const { by = [], from = {} } = recipe.incremental ?? {};
  const proof = proveIncremental(slicing, by, Object.keys(from));
  return by.length && 'keys' in proof ? { ...slicing, ...proof, isStated: true } : slicing;
}
