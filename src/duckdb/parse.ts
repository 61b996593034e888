import { faultsAt } from './faulty-sql.ts';
import type { Session } from './session.ts';
import { sql } from './sql.ts';
import { lineAt } from './statements.ts';
import { isQuery, nodesIn, parseSerialized, type SyntaxNode, tableNameOf } from './syntax-tree.ts';

export interface Mention {
  /** In lower case. */
  name: string;
  line: number;
}

export interface Call extends Mention {
  argumentCount: number;
}

export interface Sample {
  line: number;
  isSeeded: boolean;
}

/** The words that call a function without parentheses. They are parsed as columns. */
export const KEYWORD_FUNCTIONS: Readonly<Record<string, string>> = {
  current_catalog: 'current_catalog',
  current_date: 'current_date',
  current_time: 'get_current_time',
  current_timestamp: 'get_current_timestamp',
  localtime: 'current_localtime',
  localtimestamp: 'current_localtimestamp',
};

export interface ParsedSelect {
  /**
   * The tables that it reads, without CTEs. `allColumns` is set where a star, a natural join or the
   * like may read columns that the SQL does not name.
   */
  tables: (Mention & { allColumns: boolean })[];
  tableFunctions: Mention[];
  /** With `current_date` and its kin. */
  functions: Call[];
  samples: Sample[];
  /** Of `getvariable`. The name is empty where it is not a constant. */
  variables: Mention[];
  /** Every part of every column reference. */
  identifiers: Mention[];
  /** The parts that DuckDB can get wrong. */
  faults: { message: string; line: number }[];
}

export interface SyntaxProblem {
  error: string;
  line: number;
}

interface Serialized {
  error: boolean;
  error_type?: string;
  error_message?: string;
  position?: string;
  statements?: { node: SyntaxNode }[];
}

export async function serializeSql(session: Session, text: string): Promise<Serialized> {
  const { json } = await session.row<{ json: string }>(
    sql`SELECT json_serialize_sql(${text}, skip_null := true, skip_empty := true) AS json`,
  );
  return parseSerialized(json) as Serialized;
}

/** What one SELECT names, from DuckDB's own parse tree. */
export async function parseSelect(
  session: Session,
  text: string,
): Promise<ParsedSelect | SyntaxProblem> {
  const parsed = await serializeSql(session, text);
  if (parsed.error_type === 'parser') {
    return {
      error: parsed.error_message ?? 'syntax error',
      line: lineAt(text, Number(parsed.position ?? text.trimEnd().length)),
    };
  }
  const tree = parsed.statements?.length === 1 ? parsed.statements[0]?.node : undefined;
  if (!tree) {
    const pivot = text.search(/\bpivot\b/i);
    return pivot < 0
      ? {
          error: 'this must be exactly one SELECT. Remove any CREATE, INSERT or second statement.',
          line: 1,
        }
      : {
          error:
            'a PIVOT must list its values, so that its columns are known: ON year IN (2024, 2025).',
          line: lineAt(text, pivot),
        };
  }

  // Locations count bytes, and a node that has none says 2^64 - 1.
  const bytes = Buffer.from(text).toString('latin1');
  const lineOf = ({ query_location: at = 0 }: SyntaxNode): number =>
    at > bytes.length ? 1 : lineAt(bytes, at);
  const mention = (name: unknown, node: SyntaxNode): Mention => ({
    name: String(name ?? '').toLowerCase(),
    line: lineOf(node),
  });
  const nodes = nodesIn(tree);
  const ctes = new Set(
    nodes.flatMap((node) => node.cte_map?.map?.map(({ key }) => key.toLowerCase()) ?? []),
  );
  const calls = nodes.filter((node) => node.function_name);
  const wholeRows = tablesReadWhole(nodes);
  return {
    tables: nodes
      .filter((node) => node.type === 'BASE_TABLE' && !ctes.has(tableNameOf(node)))
      .map((node) => ({ ...mention(tableNameOf(node), node), allColumns: wholeRows.has(node) })),
    tableFunctions: nodes.flatMap((node) => {
      if (node.type === 'SHOW_REF') return [mention('describe', node)];
      return node.type === 'TABLE_FUNCTION' ? [mention(node.function?.function_name, node)] : [];
    }),
    functions: [
      ...calls.map((node) => ({
        ...mention(node.function_name, node),
        argumentCount: argumentCountOf(node),
      })),
      ...nodes
        .filter((node) => node.column_names)
        .map((node) => ({ ...mention(node.column_names?.join('.'), node), argumentCount: 0 }))
        .filter(({ name }) => Object.hasOwn(KEYWORD_FUNCTIONS, name)),
    ],
    samples: nodes.flatMap((node) =>
      node.sample
        ? [{ line: lineOf(node.from_table ?? node), isSeeded: (node.sample.seed ?? -1) >= 0 }]
        : [],
    ),
    faults: nodes.flatMap((node) =>
      faultsAt(node).map((message) => ({ message, line: lineOf(node) })),
    ),
    variables: calls
      .filter((node) => node.function_name?.toLowerCase() === 'getvariable')
      .map((node) => mention(node.children?.[0]?.value?.value, node)),
    identifiers: nodes.flatMap((node) =>
      (node.column_names ?? node.using_columns ?? []).map((name) => mention(name, node)),
    ),
  };
}

/** In `placed_at.age()`, the first argument is parsed as the function's schema. */
function argumentCountOf({ children = [], schema = 'main' }: SyntaxNode): number {
  return children.length + (/^(main|system|pg_catalog)$/i.test(schema) ? 0 : 1);
}

function tablesReadWhole(nodes: readonly SyntaxNode[]): Set<SyntaxNode> {
  // A table's name used as a column stands for its whole row.
  const lastNames = new Set(nodes.map((node) => node.column_names?.at(-1)?.toLowerCase()));
  const whole = new Set<SyntaxNode>();
  for (const select of nodes.filter((node) => node.type === 'SELECT_NODE')) {
    const own = nodesIn(select, isQuery);
    const unnamed = own.some(
      (node) =>
        node.ref_type === 'NATURAL' ||
        node.class === 'POSITIONAL_REFERENCE' ||
        node.type === 'PIVOT',
    );
    const stars = own
      .filter((node) => node.class === 'STAR')
      .map((node) => node.relation_name?.toLowerCase());
    for (const table of own.filter((node) => node.type === 'BASE_TABLE')) {
      const name = (table.alias ?? table.table_name)?.toLowerCase();
      const starred = stars.some((relation) => relation === undefined || relation === name);
      if (unnamed || starred || table.column_name_alias || lastNames.has(name)) whole.add(table);
    }
  }
  return whole;
}
