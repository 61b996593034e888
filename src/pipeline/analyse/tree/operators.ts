import { operandsOf } from './expressions.ts';
import type { Aggregate, ColumnNode, Definition, Expression, Operator, Scan } from './query.ts';

export function inputsOf(operator: Operator): readonly Operator[] {
  if (operator.kind === 'join') return [operator.left, operator.right];
  if (operator.kind === 'unionAll') return operator.branches;
  return 'input' in operator ? [operator.input] : [];
}

/** The operator and all below it. */
export function operatorsIn(operator: Operator): Operator[] {
  return [operator, ...inputsOf(operator).flatMap(operatorsIn)];
}

export function scansIn(operator: Operator): Scan[] {
  return operator.kind === 'scan' ? [operator] : inputsOf(operator).flatMap(scansIn);
}

export function definedBy(definitions: readonly Definition<unknown>[]): ColumnNode[] {
  return definitions.map(({ column }) => column);
}

/** The columns of its rows. */
export function columnsOf(operator: Operator): readonly ColumnNode[] {
  switch (operator.kind) {
    case 'scan':
    case 'values':
    case 'unionAll':
      return operator.columns;
    case 'outerValues':
    case 'project':
      return definedBy(operator.definitions);
    case 'filter':
    case 'sort':
    case 'limit':
      return columnsOf(operator.input);
    case 'unnest':
      return [...columnsOf(operator.input), ...definedBy(operator.definitions)];
    case 'tableFunction':
      return [...columnsOf(operator.input), ...operator.columns];
    case 'window':
      return [...columnsOf(operator.input), ...definedBy(operator.windows)];
    case 'aggregate':
      return definedBy([...operator.groups, ...operator.aggregates]);
    case 'join': {
      const { type, left, right, mark } = operator;
      if (mark) return [...columnsOf(left), mark];
      return type === 'semi' || type === 'anti'
        ? columnsOf(left)
        : [...columnsOf(left), ...columnsOf(right)];
    }
  }
}

/** The expressions that the operator itself works out. */
export function expressionsOf(operator: Operator): readonly Expression[] {
  switch (operator.kind) {
    case 'scan':
    case 'unionAll':
      return [];
    case 'values':
      return operator.rows.flat();
    case 'outerValues':
    case 'project':
    case 'unnest':
      return operator.definitions.map(({ value }) => value);
    case 'filter':
    case 'join':
      return operator.conditions;
    case 'sort':
    case 'limit':
      return operator.order.map(({ value }) => value);
    case 'tableFunction':
      return operator.args;
    case 'window':
      return operator.windows.flatMap(({ value }) => operandsOf(value));
    case 'aggregate':
      return [
        ...operator.groups.map(({ value }) => value),
        ...operator.aggregates.flatMap(({ value }) => operandsOf(value)),
      ];
  }
}

/** The groups that are in every grouping set, and so are never blanked for a subtotal. */
export function commonGroups({ groups, sets }: Aggregate): Definition[] {
  return groups.filter((_, place) => sets.every((set) => set.includes(place)));
}
