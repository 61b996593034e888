// All SQL is built here. In sql`SELECT * FROM t WHERE name = ${name}` the value becomes a quoted
// literal, whatever it holds. Only `verbatim` puts text in unquoted.
/** A piece of SQL in which every value has been quoted. A session runs nothing else. */
class Fragment {
  // The private field keeps a plain object with a `text` from passing for SQL.
  readonly #text: string;

  constructor(text: string) {
    this.#text = text;
  }

  get text(): string {
    return this.#text;
  }
}

export type Sql = Fragment;
export type SqlValue = Sql | string | number | bigint | boolean | null | readonly SqlValue[];

/**
 * Strings and numbers become literals, fragments are spliced in, and an array becomes a
 * comma-separated list.
 */
export function sql(strings: TemplateStringsArray, ...values: readonly SqlValue[]): Sql {
  return new Fragment(
    strings.reduce((text, part, index) => text + render(values[index - 1] ?? null) + part),
  );
}

/** A quoted name: `ident('silver', 'orders')` is `"silver"."orders"`. */
export function ident(...parts: readonly string[]): Sql {
  return new Fragment(parts.map((part) => `"${part.replaceAll('"', '""')}"`).join('.'));
}

export function idents(names: readonly string[]): Sql[] {
  return names.map((name) => ident(name));
}

/** A table's `layer.name`. */
export function tableIdent(name: string): Sql {
  return ident(...name.split('.'));
}

/**
 * Text that is SQL already: what a user wrote as SQL, or a type name that DuckDB or a schema has
 * vouched for.
 */
export function verbatim(text: string): Sql {
  return new Fragment(text);
}

/**
 * A user's expression in parentheses. The line break keeps a closing `--` comment from swallowing
 * them.
 */
export function expression(text: string): Sql {
  return new Fragment(`(${text}\n)`);
}

export function join(parts: readonly Sql[], separator: Sql): Sql {
  return new Fragment(parts.map((part) => part.text).join(separator.text));
}

export function all(conditions: readonly Sql[]): Sql {
  return conditions.length ? sql`(${join(conditions, sql` AND `)})` : sql`true`;
}

export function any(conditions: readonly Sql[]): Sql {
  return conditions.length ? sql`(${join(conditions, sql` OR `)})` : sql`false`;
}

/**
 * A file's path for `read_csv` or `read_parquet`, which would take `[`, `*` and `?` as a pattern.
 */
export function filePath(path: string): Sql {
  return sql`${path.replace(/[[*?]/g, '[$&]')}`;
}

function render(value: SqlValue): string {
  if (value instanceof Fragment) return value.text;
  if (value === null) return 'NULL';
  if (typeof value === 'string') return quote(value);
  if (typeof value === 'object') return value.map(render).join(', ');
  if (typeof value === 'number' && !Number.isFinite(value)) return `'${value}'::DOUBLE`;
  // Without the parentheses, a minus sign after another would start a comment.
  return typeof value !== 'boolean' && value < 0 ? `(${value})` : String(value);
}

function quote(text: string): string {
  const literal = `'${text.replaceAll("'", "''")}'`;
  // A NUL would end the statement early.
  return text.includes('\0') ? `(${literal.replaceAll('\0', "' || chr(0) || '")})` : literal;
}
