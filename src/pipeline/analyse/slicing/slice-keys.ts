/**
 * The keys by which a query can be sliced: its rows for some values of a key can be had by running
 * it on just the input rows with those values.
 *
 * `followKey` proves that for single scans. A task narrows a table for all its scans at once, so a
 * table is sliced only if one expression is proved for every one of them. Any other is a lookup,
 * and is read whole. Keys can be combined: an input that two keys slice is sliced by the pair.
 */
import { openChoices, plainChoosers } from '../open-choices.ts';
import { byName, describe, printExpression, unprintablePart } from '../print/print-expression.ts';
import { unrepeatableParts } from '../repeatability.ts';
import {
  columnsIn,
  idsOf,
  inline,
  isOperation,
  isOver,
  restater,
  signatureOf,
  termsOf,
} from '../tree/expressions.ts';
import { columnsOf, commonGroups, definedBy, inputsOf, scansIn } from '../tree/operators.ts';
import type { Expression, KnownQuery, Operator, Query, Scan } from '../tree/query.ts';
import { isExact, isFloat } from './equalities.ts';
import { followKey, type Source, type Trail } from './follow-key.ts';
import { risesWith } from './rises-with.ts';
import type { SliceKey, Slicing } from './slicing.ts';

export function sliceKeys(query: Query): Slicing {
  const [unrepeatable] = unrepeatableParts(query);
  if (query.kind === 'opaque' || unrepeatable) {
    const why =
      query.kind === 'opaque'
        ? `Crisol cannot analyse ${query.unknown}`
        : `${unrepeatable} is not repeatable`;
    return { keys: [], obstacles: Object.fromEntries(query.names.map((name) => [name, why])) };
  }
  const outputs = query.root.definitions.map(({ column }, place) => ({
    ...column,
    name: query.names[place] ?? '',
  }));
  const ofColumns = outputs.map((column) => ({
    name: column.name,
    found: keyOf(query, query.root, column, column),
  }));
  const keys = ofColumns.flatMap(({ found }) => (typeof found === 'string' ? [] : found));

  const renames = outputs.map((column) => ({ column, value: column }));
  let isSettled: boolean | undefined;
  for (const { operator, key, shown } of innerKeys(query.root)) {
    if (shown?.kind === 'column') continue;
    const found = keyOf(query, operator, key, shown && inline(shown, renames));
    if (typeof found === 'string' || keys.some(({ lookups }) => isSubset(lookups, found.lookups)))
      continue;
    // Old rows can be found by making them again only if they come out the same, and none besides.
    isSettled ??= !openChoices(query).length;
    if (shown || (isSettled && !found.hasStrays)) keys.push(found);
  }
  const cost = ({ lookups, by, hasStrays, from }: SliceKey): number =>
    Object.keys(lookups).length * 8 +
    (by ? 0 : 4) +
    (hasStrays ? 2 : 0) +
    (String(Object.values(from)).includes('(') ? 1 : 0);
  return {
    keys: keys.toSorted((a, b) => cost(a) - cost(b)),
    obstacles: Object.fromEntries(
      ofColumns.flatMap(({ name, found }) => (typeof found === 'string' ? [[name, found]] : [])),
    ),
  };
}

/** The key, or why there is none. `shown` is the same value in the output's columns. */
function keyOf(
  query: KnownQuery,
  operator: Operator,
  key: Expression,
  shown?: Expression,
): SliceKey | string {
  if (!isExact(key.type) && !isFloat(key.type)) return 'values of its type cannot be a key';
  if (shown && (!canRun(shown) || columnsIn(shown).some(({ isCollated }) => isCollated)))
    return 'it has a collation, which a stored column does not keep';
  const trail = followKey(operator, [key]);
  const scans = scansIn(query.root);
  // Each slice would make the choice afresh, and together they might match no single answer.
  const isReached = (scan: Scan): boolean => trail.sources.some((source) => source.scan === scan);
  const shared = plainChoosers(query.root).find(
    ({ scans }) => scans.length && !scans.some(isReached),
  );
  if (shared && trail.sources.length) return `${shared.what}, and all slices would have to agree`;
  const narrowed = new Set<Source>();
  const [from, lookups]: [SliceKey['from'], SliceKey['lookups']] = [{}, {}];
  for (const table of new Set(scans.map((scan) => scan.table))) {
    const own = scans.filter((scan) => scan.table === table);
    const sources = trail.sources.filter(
      ({ scan, value }) => scan.table === table && canRun(value),
    );
    const texts = new Map(sources.map((source) => [source, printKey(source.value)]));
    const having = (text: string): Source[] =>
      sources.filter((source) => texts.get(source) === text);
    const text = [...texts.values()]
      .sort((a, b) => a.length - b.length)
      .find((one) => own.every((scan) => having(one).some((source) => source.scan === scan)));
    if (text === undefined) lookups[table] = whyLookup(trail, own);
    else from[table] = text;
    for (const source of text === undefined ? [] : having(text)) narrowed.add(source);
  }
  if (!narrowed.size) {
    // The reason is best taken from a table that the key did reach somewhere.
    return (
      lookups[trail.sources[0]?.scan.table ?? ''] ??
      Object.values(lookups)[0] ??
      'the query reads no table'
    );
  }
  const by = shown ? printKey(shown) : null;
  const rising = [...narrowed].flatMap(({ scan, value }): [string, string][] => {
    const column = risesWith(value);
    return column ? [[scan.table, column]] : [];
  });
  return {
    name: describe(shown ?? key),
    by,
    from,
    lookups,
    hasStrays: !trail.isConfined(narrowed),
    risesWith: { by: shown && risesWith(shown), from: Object.fromEntries(rising) },
  };
}

function whyLookup({ sources, obstacles }: Trail, scans: readonly Source['scan'][]): string {
  const table = scans[0]?.table;
  const missed = scans.find((scan) => !sources.some((source) => source.scan === scan));
  if (missed) {
    const why = obstacles.find(({ scan }) => scan === missed)?.why ?? 'the key does not reach it';
    return sources.some(({ scan }) => scan.table === table)
      ? `${table} is also read where ${why}`
      : why;
  }
  const own = sources.filter(({ scan }) => scan.table === table);
  if (!own.every(({ value }) => canRun(value)))
    return `its expression over ${table} cannot be run on its own`;
  const values = new Set(own.map(({ value }) => describe(value)));
  return `${table} is read more than once, by different values (${[...values].join('; ')})`;
}

/**
 * DuckDB 1.5.1 gives TRY the values of other rows when it stands after another condition or inside
 * CASE, as a key often will.
 */
function canRun(key: Expression): boolean {
  return !unprintablePart(key) && !termsOf(key).some((term) => isOperation(term, 'TRY'));
}

function printKey(key: Expression): string {
  return printExpression(lenient(key), byName).text;
}

/**
 * A key is also worked out for rows that the query filters out first, where a cast may fail. Such
 * a row can go to any one slice: the query fails on it there exactly if it would in a whole build.
 */
function lenient(key: Expression): Expression {
  if (key.kind !== 'call' && key.kind !== 'operation') return key;
  const args = key.args.map(lenient);
  if (key.kind === 'call')
    return { ...key, args, name: key.name === 'strptime' ? 'try_strptime' : key.name };
  return { ...key, args, operator: key.operator === 'CAST' ? 'TRY_CAST' : key.operator };
}

interface InnerKey {
  operator: Operator;
  key: Expression;
  shown?: Expression;
}

/**
 * What the query joins, groups or partitions by, at the places above which it works row by row.
 * Slices of the rows there give slices of the output, whether or not it still shows the key.
 */
function innerKeys(operator: Operator): InnerKey[] {
  const ids = idsOf(columnsOf(operator));
  const terms = new Map(termsCompared(operator).map((term) => [signatureOf(term), term]));
  const own = [...terms.values()]
    .filter((key) => isOver(key, ids))
    .map((key) => ({ operator, key, shown: key }));
  if (operator.kind === 'project') {
    const restate = restater(operator.definitions);
    return innerKeys(operator.input).map((inner) => ({
      ...inner,
      shown: inner.shown && restate(inner.shown),
    }));
  }
  const isRowByRow =
    operator.kind === 'filter' || operator.kind === 'sort' || operator.kind === 'unnest';
  return isRowByRow ? [...own, ...innerKeys(operator.input)] : own;
}

function termsCompared(operator: Operator): readonly Expression[] {
  if (operator.kind === 'aggregate') return definedBy(commonGroups(operator));
  if (operator.kind === 'window') return operator.windows.flatMap(({ value }) => value.partition);
  if (operator.kind !== 'join' && operator.kind !== 'filter') return [];
  const sides = operator.conditions.flatMap((one) =>
    isOperation(one, '=', 'IS NOT DISTINCT FROM') ? one.args : [],
  );
  const isPair = (one: Expression): boolean => columnsIn(one).length > 0;
  return [...sides.filter(isPair), ...inputsOf(operator).flatMap(termsCompared)];
}

function isSubset(some: SliceKey['lookups'], others: SliceKey['lookups']): boolean {
  return Object.keys(some).every((table) => table in others);
}
