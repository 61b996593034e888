import { isOperation, operation } from '../tree/expressions.ts';
import type { ColumnNode, Expression, Operation, Ordering, TypeName } from '../tree/query.ts';
import {
  itemAt,
  type PlanExpression,
  type PlanOrder,
  type PlanType,
  type PlanValue,
  UnknownOperator,
} from './plan.ts';
import { isCollated, readType, readValue } from './read-value.ts';

/**
 * What each place of a row holds. Null stands for `rowid`, which `count(*)` scans but never uses.
 */
export type Places = readonly (Expression | null)[];

const OPERATORS: Record<string, Operation['operator']> = {
  COMPARE_EQUAL: '=',
  COMPARE_NOTEQUAL: '<>',
  COMPARE_LESSTHAN: '<',
  COMPARE_LESSTHANOREQUALTO: '<=',
  COMPARE_GREATERTHAN: '>',
  COMPARE_GREATERTHANOREQUALTO: '>=',
  COMPARE_DISTINCT_FROM: 'IS DISTINCT FROM',
  COMPARE_NOT_DISTINCT_FROM: 'IS NOT DISTINCT FROM',
  COMPARE_IN: 'IN',
  COMPARE_NOT_IN: 'NOT IN',
  CONJUNCTION_AND: 'AND',
  CONJUNCTION_OR: 'OR',
  OPERATOR_NOT: 'NOT',
  OPERATOR_IS_NULL: 'IS NULL',
  OPERATOR_IS_NOT_NULL: 'IS NOT NULL',
  OPERATOR_TRY: 'TRY',
};

/** These store something at binding, but keep all their arguments too. */
const KEEPS_ARGUMENTS =
  /^([-+*%]|add|subtract|multiply|row|struct_pack|list_value|unpivot_list|(try_)?str[fp]time|icu_collate_\w+)$/;
/** These look at how an argument was written, or at its collation. */
const SEES_SYNTAX = /^(alias|typeof|struct_insert|struct_update|union_value|create_sort_key)$/;
const LIST_AGGREGATE = /^((list|array)_aggr(egate)?|aggregate)$/;
const LAMBDA = /^((list|array)_(transform|apply|filter)|apply|filter)$/;

/** Reads the expressions of one query, and numbers its columns. */
export class ExpressionReader {
  private lastId = 0;
  /** Below a table function, a column is still named by its operator's index. */
  readonly placesByIndex = new Map<number, Places>();

  nextId(): number {
    return ++this.lastId;
  }

  column(name: string, type: PlanType): ColumnNode {
    return {
      kind: 'column',
      id: this.nextId(),
      name,
      type: readType(type),
      isCollated: isCollated(type),
    };
  }

  /** A new column that holds a value. */
  columnFor(value: Expression): ColumnNode {
    const like = value.kind === 'column' ? value : { name: '', isCollated: false };
    return { ...like, kind: 'column', id: this.nextId(), type: value.type };
  }

  unknown(name: string, args: readonly Expression[], type: TypeName): Expression {
    return { kind: 'unknown', id: this.nextId(), name, args, type };
  }

  value(value: PlanValue): Expression {
    return (
      readValue(value) ?? this.unknown(`a ${value.type.id} constant`, [], readType(value.type))
    );
  }

  order(orders: readonly PlanOrder[] | undefined, places: Places): Ordering[] {
    return (orders ?? []).map(({ expression, type, null_order }) => ({
      value: this.read(expression, places),
      isDescending: type === 'DESCENDING',
      nullsFirst: null_order === 'NULLS FIRST',
    }));
  }

  comparison(type: string, left: Expression, right: Expression): Expression {
    return this.operation(type, [left, right], 'BOOLEAN');
  }

  read(node: PlanExpression, places: Places): Expression {
    const read = (child: PlanExpression): Expression => this.read(child, places);
    const type = readType(typeOf(node));
    switch (node.expression_class) {
      case 'BOUND_REF':
        return heldAt(places, node.index, type);
      case 'BOUND_COLUMN_REF':
        return heldAt(
          this.placesByIndex.get(node.binding.table_index) ?? [],
          node.binding.column_index,
          type,
        );
      case 'BOUND_CONSTANT':
        return this.value(node.value);
      case 'BOUND_CAST': {
        const operand = read(node.child);
        if (operand.kind === 'constant' && operand.value === null) return { ...operand, type };
        if (!type) return this.unknown(`a cast to ${typeOf(node).id}`, [operand], type);
        return operand.type === type
          ? operand
          : operation(node.try_cast ? 'TRY_CAST' : 'CAST', [operand], type);
      }
      case 'BOUND_COMPARISON':
        return this.comparison(node.type, read(node.left), read(node.right));
      case 'BOUND_BETWEEN': {
        const above = operation(
          node.lower_inclusive ? '>=' : '>',
          [node.input, node.lower].map(read),
          type,
        );
        const below = operation(
          node.upper_inclusive ? '<=' : '<',
          [node.input, node.upper].map(read),
          type,
        );
        return operation('AND', [above, below], type);
      }
      case 'BOUND_CASE': {
        const pairs = node.case_checks.flatMap(({ when_expr, then_expr }) => [
          when_expr,
          then_expr,
        ]);
        return operation('CASE', [...pairs, node.else_expr].map(read), type);
      }
      case 'BOUND_CONJUNCTION':
      case 'BOUND_OPERATOR':
        return this.operation(node.type, (node.children ?? []).map(read), type);
      case 'BOUND_FUNCTION':
        return this.call(node, (node.children ?? []).map(read), type);
      default:
        throw new UnknownOperator(`an expression of the kind ${node.expression_class}`);
    }
  }

  private operation(name: string, args: readonly Expression[], type: TypeName): Expression {
    // In pairs, so that the key of a chain of FULL JOINs holds that of the join before it.
    if (name === 'OPERATOR_COALESCE')
      return args.reduce((first, next) => operation('COALESCE', [first, next], type));
    const operator = OPERATORS[name];
    return operator ? operation(operator, args, type) : this.unknown(name, args, type);
  }

  private call(node: PlanExpression, args: readonly Expression[], type: TypeName): Expression {
    const { name, function_data: stored } = node;
    const [first, second] = args;
    if (stored?.lambda_expr && LAMBDA.test(name))
      return this.lambdaCall(node, stored.lambda_expr, args, type);
    const constant = second?.kind === 'constant' ? (second.value?.toLowerCase() ?? '') : '';
    if (name === 'struct_extract' && first?.kind === 'call' && first.name === 'struct_pack') {
      const field =
        first.args[first.names?.findIndex((field) => field.toLowerCase() === constant) ?? -1];
      if (field) return field;
    }
    const isWhole =
      !stored ||
      KEEPS_ARGUMENTS.test(name) ||
      (LIST_AGGREGATE.test(name) && /^(sum|avg|min|max|count)$/.test(constant));
    if (!isWhole || SEES_SYNTAX.test(name) || hasLostArguments(node) || holdsCollatedElements(node))
      return this.unknown(`${name}()`, args, type);
    if (name !== 'struct_pack')
      return { kind: 'call', name: name === 'unpivot_list' ? 'list_value' : name, args, type };
    return {
      kind: 'call',
      name,
      args,
      type,
      names: typeOf(node).type_info?.child_types?.map(({ first }) => first),
    };
  }

  /** The body's row is the parameters, last first, and then the arguments after the list. */
  private lambdaCall(
    node: PlanExpression,
    body: PlanExpression,
    args: readonly Expression[],
    type: TypeName,
  ): Expression {
    const [list, ...captured] = args;
    if (!list || holdsCollatedElements(node) || JSON.stringify(body).includes('"lambda_expr"'))
      return this.unknown(`${node.name}()`, args, type);
    const element: Expression = {
      kind: 'parameter',
      name: 'element',
      type: list.type?.replace(/\[\d*\]$/, '') ?? null,
    };
    const index: Expression[] = node.function_data?.has_index
      ? [{ kind: 'parameter', name: 'index', type: 'BIGINT' }]
      : [];
    const name = node.name.endsWith('filter') ? 'list_filter' : 'list_transform';
    return {
      kind: 'call',
      name,
      args: [list, this.read(body, [...index, element, ...captured])],
      type,
    };
  }
}

export function typeOf(node: PlanExpression): PlanType {
  return (
    node.return_type ??
    (node.expression_class === 'BOUND_CONSTANT' ? node.value.type : { id: 'BOOLEAN' })
  );
}

/** Binding takes the constant arguments out of some functions. */
export function hasLostArguments({
  original_arguments = [],
  children = [],
}: PlanExpression): boolean {
  return original_arguments.length > children.length;
}

export function conjunctsOf(condition: Expression): Expression[] {
  return isOperation(condition, 'AND') ? condition.args.flatMap(conjunctsOf) : [condition];
}

/** The collation of text inside a list or a struct is not written out as a call. */
function holdsCollatedElements({ children = [] }: PlanExpression): boolean {
  return children.map(typeOf).some((type) => type.id !== 'VARCHAR' && isCollated(type));
}

function heldAt(places: Places, place: number, type: TypeName): Expression {
  const held = itemAt(places, place);
  if (!held) throw new UnknownOperator('rowid');
  // Another type would mean that the reader has lost count of the places.
  if (type && held.type && type !== held.type)
    throw new UnknownOperator('a plan of an unexpected shape');
  return held;
}
