/**
 * Follows a key from an operator's rows down to the scans.
 *
 * A *source* is a scan with an expression over it, and stands for this claim: whatever the tables
 * hold, the operator's rows whose key is v do not depend on the scan's rows whose expression is not
 * v. Null is a value like any other. Since each claim holds for any contents, any of them can be
 * used together, and leaving one out is always safe. Each case below keeps the claim by itself:
 * it says the key in its input's columns, and goes on only if the rows that it combines are sure to
 * agree on the key.
 *
 * After `WHERE a = b` a key can be said in two ways. All such *forms* go down together, so that
 * each operator is visited once. They need not be equal further down, so each is judged on its own.
 */
import { describe } from '../print/print-expression.ts';
import {
  columnsIn,
  followsFrom,
  idsOf,
  inline,
  isOver,
  mayBeNull,
  signatureOf,
  termsOf,
} from '../tree/expressions.ts';
import { columnsOf, commonGroups, definedBy, scansIn } from '../tree/operators.ts';
import type { Aggregate, Expression, Join, Operator, Scan, Window } from '../tree/query.ts';
import {
  coalescedKeys,
  equalitiesOf,
  equalitiesOfMatch,
  equivalents,
  isExact,
  isFloat,
  replaceTerm,
} from './equalities.ts';
import { CONSTANT } from './slicing.ts';

export interface Source {
  scan: Scan;
  value: Expression;
}

export interface Trail {
  sources: readonly Source[];
  /** Why the key did not reach a scan, in the user's words. */
  obstacles: readonly { scan: Scan; why: string }[];
  /**
   * Whether, with these sources narrowed to some values, every row that comes out has one of them.
   */
  isConfined(narrowed: ReadonlySet<Source>): boolean;
}

type Forms = readonly Expression[];

/** Definitions that each use the last twice would double a key's size at every step. */
const MOST_TERMS = 400;
/** A longer expression makes a message hard to read. */
const LONGEST_NAME = 50;

export function followKey(operator: Operator, given: Forms): Trail {
  const forms = given.filter(
    (form) => columnsIn(form).length && termsOf(form).length <= MOST_TERMS,
  );
  const [first] = forms;
  if (!first)
    return blocked(
      operator,
      given.some((form) => columnsIn(form).length) ? 'it is too long' : CONSTANT,
    );
  const name = describe(first).length > LONGEST_NAME ? 'the value' : describe(first);
  switch (operator.kind) {
    case 'scan': {
      const sources = forms.map((value) => ({ scan: operator, value }));
      return {
        sources,
        obstacles: [],
        isConfined: (narrowed) => sources.some((source) => narrowed.has(source)),
      };
    }
    case 'values':
    case 'outerValues':
      return blocked(operator, '');
    case 'project':
      return followKey(
        operator.input,
        forms.map((form) => inline(form, operator.definitions)),
      );
    case 'filter':
    case 'sort':
    case 'unnest':
    case 'tableFunction':
      return into(
        operator.input,
        equivalents(forms, equalitiesOf(operator)),
        `${name} comes out of a list`,
      );
    case 'limit':
      return blocked(operator, 'LIMIT chooses among all rows');
    case 'aggregate':
      return throughAggregate(operator, forms, name);
    case 'window':
      return throughWindow(operator, forms, name);
    case 'join':
      return operator.type === 'full'
        ? throughFullJoin(operator, forms, name)
        : throughJoin(operator, forms, name);
    case 'unionAll': {
      const branches = operator.branches.map((branch) => {
        const renames = operator.columns.map((column, place) => ({
          column,
          value: columnsOf(branch)[place] ?? column,
        }));
        return followKey(
          branch,
          forms.map((form) => inline(form, renames)),
        );
      });
      return combined(branches, 'every');
    }
  }
}

/** A group's rows agree on anything that is worked out from the groups alone. */
function throughAggregate(aggregate: Aggregate, forms: Forms, name: string): Trail {
  const { input, groups, sets, clause } = aggregate;
  const common = commonGroups(aggregate);
  const grouped = forms.filter((form) => isDeterminedBy(form, definedBy(common)));
  if (grouped.length)
    return followKey(
      input,
      grouped.map((form) => inline(form, common)),
    );
  if (!groups.length) return blocked(input, 'an aggregate with no GROUP BY takes in all rows');
  if (sets.length > 1 && forms.some((form) => isDeterminedBy(form, definedBy(groups))))
    return blocked(input, `ROLLUP, CUBE or GROUPING SETS adds up several values of ${name}`);
  const named = groups.map(({ value }) => describe(value)).join(', ');
  return blocked(input, `${name} does not follow from the ${clause} (${named})`);
}

/** A window function sees only its partition. */
function throughWindow({ input, windows, clause }: Window, forms: Forms, name: string): Trail {
  const crossed = forms.map((form) => {
    const same = equivalents([form], equalitiesOf(input));
    return windows.find(({ value }) => !same.some((one) => isDeterminedBy(one, value.partition)))
      ?.value;
  });
  const [within, wide] = [forms.filter((_, place) => !crossed[place]), crossed[0]];
  if (within.length || !wide) return followKey(input, within);
  const what = clause === 'OVER' ? `the window of ${wide.name}()` : clause;
  if (!wide.partition.length)
    return blocked(input, `${what} has no PARTITION BY, so it takes in all rows`);
  return blocked(
    input,
    `${what} goes by ${wide.partition.map(describe).join(', ')}, across values of ${name}`,
  );
}

/**
 * A row of a plain inner join is one row of each side, so a key of either will do. In the other
 * joins, a left row's result depends on all that it matches, so the key must be the left side's,
 * and reaches the right only if every match has the same.
 */
function throughJoin(join: Join, forms: Forms, name: string): Trail {
  const { type, left, right, isAsOf } = join;
  const same = equivalents(forms, equalitiesOf(join));
  const unequal = `a join or subquery does not match on ${name}`;
  if (type === 'inner' && !isAsOf)
    return combined([into(left, same, unequal), into(right, same, unequal)], 'some');

  const ofLeft = formsOver(left, same);
  if (!ofLeft.length)
    return blocked(join, `${name} depends on what an outer join, ASOF join or subquery finds`);
  const nullable = type === 'mark' && join.conditions.some(mayBeNull);
  const why = nullable ? 'NOT IN, or IN as a value, depends on every row of its subquery' : unequal;
  const [fromLeft, fromRight] = [
    followKey(left, ofLeft),
    into(right, equivalents(ofLeft, equalitiesOfMatch(join)), why),
  ];
  return { ...combined([fromLeft, fromRight], 'some'), isConfined: fromLeft.isConfined };
}

/** Either side can be missing, so only the coalesced join key is there in every row. */
function throughFullJoin(join: Join, forms: Forms, name: string): Trail {
  const pairs = coalescedKeys(join);
  const onSide = (form: Expression, side: 'left' | 'right'): Expression[] =>
    formsOver(join[side], [
      pairs.reduce((one, pair) => replaceTerm(one, pair.coalesced, pair[side]), form),
    ]);
  const coalesced = forms.filter(
    (form) => onSide(form, 'left').length && onSide(form, 'right').length,
  );
  if (!coalesced.length) return blocked(join, `${name} is not the coalesced key of the FULL JOIN`);
  const sides = (['left', 'right'] as const).map((side) =>
    followKey(
      join[side],
      coalesced.flatMap((form) => onSide(form, side)),
    ),
  );
  return combined(sides, 'every');
}

/** Whether rows that are equal in these terms have the same key. */
function isDeterminedBy(key: Expression, terms: readonly Expression[]): boolean {
  if (isFloat(key.type) && terms.some((term) => signatureOf(term) === signatureOf(key)))
    return true;
  return followsFrom(
    [key],
    terms.filter(({ type }) => isExact(type)),
  );
}

function formsOver(input: Operator, forms: Forms): Expression[] {
  const ids = idsOf(columnsOf(input));
  return forms.filter((form) => isOver(form, ids));
}

function into(input: Operator, forms: Forms, otherwise: string): Trail {
  const own = formsOver(input, forms);
  return own.length ? followKey(input, own) : blocked(input, otherwise);
}

function blocked(operator: Operator, why: string): Trail {
  return {
    sources: [],
    obstacles: scansIn(operator).map((scan) => ({ scan, why })),
    isConfined: () => false,
  };
}

function combined(parts: readonly Trail[], needs: 'some' | 'every'): Trail {
  return {
    sources: parts.flatMap(({ sources }) => sources),
    obstacles: parts.flatMap(({ obstacles }) => obstacles),
    isConfined: (narrowed) => parts[needs]((part) => part.isConfined(narrowed)),
  };
}
