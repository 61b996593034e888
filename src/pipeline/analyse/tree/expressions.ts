import type {
  AggregateCall,
  ColumnNode,
  Definition,
  Expression,
  Operation,
  TypeName,
  WindowCall,
} from './query.ts';

export function operation(
  operator: Operation['operator'],
  args: readonly Expression[],
  type: TypeName,
): Operation {
  return { kind: 'operation', operator, args, type };
}

export function isOperation<Name extends Operation['operator']>(
  expression: Expression,
  ...operators: Name[]
): expression is Operation & { operator: Name } {
  return (
    expression.kind === 'operation' &&
    operators.some((operator) => operator === expression.operator)
  );
}

/** In a mark join, these are the comparisons of IN. The others tie a subquery to its outer row. */
export function mayBeNull(condition: Expression): boolean {
  return !isOperation(condition, 'IS NOT DISTINCT FROM');
}

export function argsOf(expression: Expression): readonly Expression[] {
  return 'args' in expression ? expression.args : [];
}

/** The expression and all inside it. */
export function termsOf(expression: Expression): Expression[] {
  return [expression, ...argsOf(expression).flatMap(termsOf)];
}

export function columnsIn(expression: Expression): ColumnNode[] {
  return expression.kind === 'column' ? [expression] : argsOf(expression).flatMap(columnsIn);
}

/** Whether it takes no column but these. */
export function isOver(expression: Expression, ids: ReadonlySet<number>): boolean {
  return expression.kind === 'column'
    ? ids.has(expression.id)
    : argsOf(expression).every((arg) => isOver(arg, ids));
}

export function idsOf(columns: readonly ColumnNode[]): Set<number> {
  return new Set(columns.map(({ id }) => id));
}

/** Everything that an aggregate or a window function takes from a row. */
export function operandsOf(call: AggregateCall | WindowCall): Expression[] {
  const own = [
    ...call.args,
    ...(call.filter ? [call.filter] : []),
    ...call.order.map(({ value }) => value),
  ];
  if (!('partition' in call)) return own;
  const offsets = [call.frame.start, call.frame.end].flatMap(({ offset }) => offset ?? []);
  return [...own, ...call.partition, ...call.over.map(({ value }) => value), ...offsets];
}

const signatures = new WeakMap<Expression, string>();

/** Text that two expressions share exactly if they are the same. */
export function signatureOf(expression: Expression): string {
  if (expression.kind === 'column') return `#${expression.id}`;
  let signature = signatures.get(expression);
  if (signature === undefined) {
    signature = `${JSON.stringify({ ...expression, args: undefined })}(${argsOf(expression).map(signatureOf)})`;
    signatures.set(expression, signature);
  }
  return signature;
}

/** Whether all the values are worked out from these terms alone. */
export function followsFrom(values: readonly Expression[], terms: readonly Expression[]): boolean {
  const given = new Set(terms.map(signatureOf));
  const follows = (term: Expression): boolean =>
    given.has(signatureOf(term)) || (term.kind !== 'column' && argsOf(term).every(follows));
  return values.every(follows);
}

/** Replaces the outermost terms for which `replacement` gives something. */
export function replaceTerms(
  expression: Expression,
  replacement: (term: Expression) => Expression | undefined,
): Expression {
  const replaced = replacement(expression);
  if (replaced || !('args' in expression)) return replaced ?? expression;
  const args = expression.args.map((arg) => replaceTerms(arg, replacement));
  return args.every((arg, index) => arg === expression.args[index])
    ? expression
    : { ...expression, args };
}

/** Puts the definition of each column in its place. */
export function inline(expression: Expression, definitions: readonly Definition[]): Expression {
  return replaceTerms(expression, (term) =>
    term.kind === 'column'
      ? definitions.find(({ column }) => column.id === term.id)?.value
      : undefined,
  );
}

/**
 * The reverse of `inline`: gives a function that says an expression in the defined columns alone,
 * if it can.
 */
export function restater(
  definitions: readonly Definition[],
): (expression: Expression) => Expression | undefined {
  const varying = definitions.filter(({ value }) => columnsIn(value).length);
  const columns = new Map(
    varying.toReversed().map(({ column, value }) => [signatureOf(value), column]),
  );
  const ids = idsOf(varying.map(({ column }) => column));
  return (expression) => {
    const restated = replaceTerms(expression, (term) => columns.get(signatureOf(term)));
    return isOver(restated, ids) ? restated : undefined;
  };
}
