/** A node of what `json_serialize_sql` gives. Only the fields that Crisol reads are listed. */
export interface SyntaxNode {
  type?: string;
  class?: string;
  alias?: string;
  query_location?: number;
  catalog_name?: string;
  schema_name?: string;
  table_name?: string;
  function_name?: string;
  /** Of a function: what stands before its name and a dot. */
  schema?: string;
  relation_name?: string;
  ref_type?: string;
  with_ordinality?: string;
  subquery_type?: string;
  comparison_type?: string;
  column_names?: string[];
  column_name_alias?: string[];
  using_columns?: string[];
  value?: { value?: unknown };
  /** The seed is -1 where none is given. */
  sample?: { seed?: number };
  cte_map?: { map?: { key: string }[] };
  function?: SyntaxNode;
  from_table?: SyntaxNode;
  /** Of a subquery under IN: what is looked for. */
  child?: SyntaxNode;
  children?: SyntaxNode[];
  /** Of a join. */
  condition?: SyntaxNode;
  /** Of an aggregate: its ORDER BY, or its WITHIN GROUP. */
  order_bys?: { orders?: SyntaxNode[] };
  /** Of a window: the kinds of its frame's bounds, and their distances. */
  start?: string;
  end?: string;
  start_expr?: SyntaxNode;
  end_expr?: SyntaxNode;
}

/** DuckDB writes a constant such as 1e999 as a bare word, which is not JSON. */
export function parseSerialized(json: string): unknown {
  return JSON.parse(json.replace(/(?<!\\)("value":)(?:-?Infinity|NaN)/g, '$1null'));
}

/** A node and all below it, but for what lies below a node at which `stop` holds. */
export function nodesIn(root: unknown, stop?: (node: SyntaxNode) => boolean): SyntaxNode[] {
  const nodes: SyntaxNode[] = [];
  const visit = (item: unknown): void => {
    if (!item || typeof item !== 'object') return;
    if (!Array.isArray(item)) {
      nodes.push(item);
      if (item !== root && stop?.(item)) return;
    }
    for (const child of Object.values(item)) visit(child);
  };
  visit(root);
  return nodes;
}

export function isQuery(node: SyntaxNode): boolean {
  return typeof node.type === 'string' && node.type.endsWith('_NODE');
}

export function tableNameOf({ catalog_name, schema_name, table_name }: SyntaxNode): string {
  return [catalog_name, schema_name, table_name].filter(Boolean).join('.').toLowerCase();
}
