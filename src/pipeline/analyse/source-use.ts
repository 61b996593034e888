/**
 * Follows a table's columns back to bronze, to say what the table makes of a source's rows: which
 * of them it takes for one record, and among which a later row wins. Ingest asks this to tell a
 * drop that can mean two things. Where a column cannot be followed it is left out, so that more
 * rows compete, and never fewer.
 */
import type { CompiledTable, Contest, Recipe } from '../compiled.ts';
import { type ColumnLineage, columnLineage, lineageBelow } from './lineage.ts';
import { columnsIn } from './tree/expressions.ts';
import { operatorsIn } from './tree/operators.ts';
import type { AggregateCall, Expression, Operator, Query } from './tree/query.ts';

interface BronzeColumn {
  table: string;
  column: string;
}

/**
 * The bronze columns that a stored table's column stands for. A UNION or a join can give several.
 */
export type BronzeOf = (table: string, column: string) => readonly BronzeColumn[];

/** A column stands for another if it is that one, or is made from it and keeps its name. */
function follow(
  { name, from, isUnchanged }: ColumnLineage,
  bronzeOf: BronzeOf,
): readonly BronzeColumn[] {
  return from
    .filter(({ column }) => isUnchanged || column === name || column === `_${name}`)
    .flatMap(({ table, column }) => bronzeOf(table, column));
}

/** `query` is of a table's SQL, without its options. */
export function bronzeColumnsOf(query: Query, bronzeOf: BronzeOf): BronzeColumns {
  return new Map(columnLineage(query).map((column) => [column.name, follow(column, bronzeOf)]));
}

export type BronzeColumns = ReadonlyMap<string, readonly BronzeColumn[]>;

/** `own` are the query's `bronzeColumnsOf`. */
export function sourceUseOf(
  query: Query,
  { key, latestBy, trackChanges }: Recipe,
  own: BronzeColumns,
  bronzeOf: BronzeOf,
): Pick<CompiledTable, 'sourceKeys' | 'contests'> {
  const followed = (names: readonly string[]): BronzeColumn[] =>
    names.flatMap((name) => own.get(name) ?? []);
  const keyed = followed(key);
  const whole = [...new Set(keyed.map(({ table }) => table))].filter((table) =>
    key.every((name) => columnsFrom(table, followed([name])).length),
  );
  const ordering = followed(trackChanges?.at ? [trackChanges.at] : (latestBy ?? []));
  return {
    sourceKeys: Object.fromEntries(whole.map((table) => [table, columnsFrom(table, keyed)])),
    contests: [...contestsOf(ordering, keyed), ...contestsIn(query, keyed, bronzeOf)],
  };
}

function columnsFrom(table: string, columns: readonly BronzeColumn[]): string[] {
  return [...new Set(columns.filter((one) => one.table === table).map(({ column }) => column))];
}

/** Each place where the query chooses among a source's rows by their order of arrival. */
function contestsIn(query: Query, key: readonly BronzeColumn[], bronzeOf: BronzeOf): Contest[] {
  if (query.kind === 'opaque') return [];
  const lineageOf = lineageBelow(query.root);
  return operatorsIn(query.root)
    .flatMap(choicesOf)
    .flatMap(({ by, among }) => {
      const ordering = by
        .flatMap(columnsIn)
        .flatMap((column) => lineageOf(column).from)
        .flatMap(({ table, column }) => bronzeOf(table, column));
      const agreeing = among.flatMap((term) =>
        term.kind === 'column' ? follow({ name: term.name, ...lineageOf(term) }, bronzeOf) : [],
      );
      // Groups that cannot be followed are most likely those of the table's key.
      return contestsOf(ordering, among.length && !agreeing.length ? key : agreeing);
    });
}

/** One for each of the columns in `ordering` that say where or when a row arrived. */
function contestsOf(
  ordering: readonly BronzeColumn[],
  agreeing: readonly BronzeColumn[],
): Contest[] {
  return ordering
    .filter(({ column }) => column.startsWith('_'))
    .map(({ table, column: by }) => ({
      table,
      by,
      columns: columnsFrom(table, agreeing),
    }));
}

function choicesOf(operator: Operator): { by: Expression[]; among: readonly Expression[] }[] {
  const orderOf = ({ name, args, order }: AggregateCall): Expression[] => [
    ...order.map(({ value }) => value),
    ...(/min|max/.test(name) ? args.slice(/^(min|max)$/.test(name) ? 0 : 1) : []),
  ];
  switch (operator.kind) {
    case 'aggregate': {
      const among = operator.groups.map(({ value }) => value);
      return operator.aggregates.map(({ value }) => ({ by: orderOf(value), among }));
    }
    case 'window':
      return operator.windows.map(({ value: call }) => ({
        by: [...orderOf(call), ...call.over.map(({ value }) => value)],
        among: call.partition,
      }));
    case 'limit':
      return [{ by: operator.order.map(({ value }) => value), among: [] }];
    default:
      return [];
  }
}
