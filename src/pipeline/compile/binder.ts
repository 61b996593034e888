import type { BuiltInFunctions } from '../../duckdb/built-in-functions.ts';
import { type ParsedSelect, parseSelect } from '../../duckdb/parse.ts';
import { type Column, type Session, SqlError } from '../../duckdb/session.ts';
import { ident, join, type Sql, sql, tableIdent, verbatim } from '../../duckdb/sql.ts';
import { KNOWN_TABLE_FUNCTIONS } from '../analyse/plan/read-operator.ts';
import type { BronzeColumns } from '../analyse/source-use.ts';
import type { CompiledTable, Reads } from '../compiled.ts';
import type { ParamDeclaration } from '../declare/declaration.ts';
import { readParam } from '../declare/params.ts';
import { sqlTypeOf } from '../declare/value-type.ts';
import { LAYERS, type Layer, layerOf } from '../names.ts';
import { mergeReads, NO_READS } from '../reads.ts';
import { unrepeatableUses } from './check-repeatable.ts';
import { didYouMean } from './nearest.ts';
import type { Complain } from './problems.ts';

/** The table functions that read nothing but their arguments. */
const PURE_TABLE_FUNCTIONS = [...KNOWN_TABLE_FUNCTIONS, 'repeat_row'];

export interface Macro {
  statement: string;
  reads: Reads;
}

/**
 * The pipeline so far, as empty tables in a DuckDB that can reach no file. SQL is checked against
 * it.
 */
export class Binder {
  readonly tables = new Map<string, CompiledTable>();
  readonly macros = new Map<string, Macro>();
  /**
   * Tables, macros and parameters whose errors have been reported. Naming one is no further error.
   */
  readonly broken = new Set<string>();
  /** For each stored table, the bronze columns that its own stand for. */
  readonly bronzeColumns = new Map<string, BronzeColumns>();
  private readonly params: string[] = [];

  constructor(
    readonly session: Session,
    private readonly builtInFunctions: BuiltInFunctions,
  ) {}

  async start(params: Readonly<Record<string, ParamDeclaration>>): Promise<void> {
    this.params.push(...Object.keys(params));
    // Not null: DuckDB folds an expression over a null constant into one with no type.
    const variables = Object.entries(params).map(([name, param]) => {
      const { type } = param;
      const usual = readParam(param, param.default ?? param.values?.[0] ?? null);
      const value =
        ('text' in usual ? usual.text : null) ??
        (type === 'date' || type === 'timestamp' ? '2000-01-01' : '1');
      return sql`SET VARIABLE ${ident(name)} = CAST(${value} AS ${verbatim(sqlTypeOf(type))})`;
    });
    const schemas = [...LAYERS, 'quarantine'].map((schema) => sql`CREATE SCHEMA ${ident(schema)}`);
    await this.session.run(join([...schemas, ...variables], sql`;`));
  }

  async define(tables: readonly CompiledTable[]): Promise<void> {
    const statements = tables.map((table) => {
      this.tables.set(table.name, table);
      const columns = table.columns.map(({ name, type }) => sql`${ident(name)} ${verbatim(type)}`);
      return sql`CREATE TABLE ${tableIdent(table.name)} (${columns})`;
    });
    if (statements.length) await this.session.run(join(statements, sql`;`));
  }

  async parse(text: string, complain: Complain): Promise<ParsedSelect | undefined> {
    const parsed = await parseSelect(this.session, text);
    if (!('error' in parsed)) return parsed;
    complain(parsed.error, parsed.line);
    return undefined;
  }

  /** For the time of `work`, these views are real ones, in place of their empty tables. */
  async withViews<T>(views: readonly string[], work: () => Promise<T>): Promise<T> {
    if (!views.length) return work();
    const statements = views.map((name) => {
      const text = verbatim(this.tables.get(name)?.recipe?.sql ?? '');
      return sql`DROP TABLE ${tableIdent(name)}; CREATE VIEW ${tableIdent(name)} AS ${text}`;
    });
    try {
      await this.session.run(join([sql`BEGIN`, ...statements], sql`\n;`));
      return await work();
    } finally {
      await this.session.run(sql`ROLLBACK`);
    }
  }

  /**
   * The columns of a query or the end of another statement, or undefined once its error has been
   * reported.
   */
  async bind(statement: Sql, complain: Complain): Promise<Column[] | undefined> {
    try {
      const rows = await this.session.rows<{ column_name: string; column_type: string }>(statement);
      return rows.map((row) => ({ name: row.column_name, type: row.column_type }));
    } catch (error) {
      if (!(error instanceof SqlError)) throw error;
      const [text = '', line] = error.message.split(/\n+LINE (\d+):/);
      complain(text.replace(/^[\w ]+ Error: /, '').replace(/\s*\n\s*/g, ' '), Number(line ?? 1));
      return undefined;
    }
  }

  /**
   * What some SQL of a layer reads, or undefined if it names something that it may not, or that is
   * broken.
   */
  readsOf(parsed: ParsedSelect, layer: Layer, complain: Complain): Reads | undefined {
    const faults = this.faultsOf(parsed, layer);
    for (const { message, line } of faults) complain(message, line);
    const named = [...parsed.tables, ...parsed.functions, ...parsed.variables];
    if (faults.length || named.some(({ name }) => this.broken.has(name))) return undefined;
    const identifiers = new Set(parsed.identifiers.map(({ name }) => name));
    const macros = parsed.functions.flatMap(({ name }) => this.macros.get(name) ?? []);
    // A macro's body can name a column that its caller does not.
    const uses = (column: string): boolean =>
      identifiers.has(column) ||
      macros.some(({ reads }) => reads.macros.some((text) => text.toLowerCase().includes(column)));
    return this.merge([
      ...parsed.tables.map(({ name, allColumns }) =>
        this.readsOfTable(name, allColumns ? undefined : uses),
      ),
      ...macros.map(({ reads }) => reads),
      { ...NO_READS, params: parsed.variables.map(({ name }) => name) },
    ]);
  }

  readsOfTable(name: string, uses?: (column: string) => boolean): Reads {
    const table = this.tables.get(name);
    if (table?.kind === 'view' && table.recipe)
      return this.merge([table.recipe.reads, { ...NO_READS, views: [name] }]);
    const columns = uses && table?.columns.map((column) => column.name).filter(uses);
    return { ...NO_READS, tables: { [name]: columns ?? null } };
  }

  merge(all: readonly Reads[]): Reads {
    return mergeReads(all, [
      ...this.tables.keys(),
      ...[...this.macros.values()].map(({ statement }) => statement),
    ]);
  }

  /** Why SQL of a layer cannot read this name, if it cannot. */
  tableFault(name: string, layer: Layer): string | undefined {
    if (this.tables.has(name) || this.broken.has(name)) {
      if (!name.includes('.') || LAYERS.indexOf(layerOf(name)) <= LAYERS.indexOf(layer))
        return undefined;
      return `${name} is in a later layer. A ${layer} table reads only its own layer and earlier ones.`;
    }
    if (name.startsWith('meta.'))
      return `${name} changes with every run, so only "crisol query" can read it.`;
    if (/[/\\:*]|\.(csv|tsv|json|jsonl|parquet|xlsx|gz|txt)$/.test(name)) {
      return `a table's SQL cannot read a path or a URL ("${name}"). Declare a source, and drop the file in landing.`;
    }
    if (
      name.startsWith('quarantine.') &&
      this.tables.has(name.slice('quarantine.'.length).replace('_', '.'))
    ) {
      return `there is no ${name}, since that table has no rules.`;
    }
    const advice = didYouMean(name, [...this.tables.keys(), ...this.broken]);
    return `there is no table ${name}.${advice || ' A table is named layer.name, after its source or its SQL file.'}`;
  }

  private faultsOf(parsed: ParsedSelect, layer: Layer): { message: string; line: number }[] {
    const known = (name: string): boolean => this.macros.has(name) || this.broken.has(name);
    const tests: [
      { name: string; line: number }[],
      (name: string) => string | false | undefined,
    ][] = [
      [parsed.tables, (name) => this.tableFault(name, layer)],
      [
        parsed.tableFunctions.filter(
          ({ name }) => !PURE_TABLE_FUNCTIONS.includes(name) && !known(name),
        ),
        (name) =>
          name.startsWith('query')
            ? `${name}() hides which tables it reads. Name them in a FROM clause.`
            : `a table's SQL reads only tables, never a path or a URL, so it cannot call ${name}(). Declare a source for a file.`,
      ],
      [
        parsed.variables.filter(({ name }) => !this.params.includes(name) && !known(name)),
        (name) =>
          name
            ? `there is no parameter "${name}".${didYouMean(name, this.params) || ' Declare it under params.'}`
            : "getvariable takes a parameter's name in single quotes, as in getvariable('min_total').",
      ],
    ];
    const misnamed = tests.flatMap(([mentions, faultOf]) =>
      mentions.flatMap(({ name, line }) => {
        const message = faultOf(name);
        return message ? [{ message, line }] : [];
      }),
    );
    // The project's own macros have been checked where they are defined.
    const functions = parsed.functions.filter(({ name }) => !known(name));
    return [
      ...misnamed,
      ...parsed.faults,
      ...unrepeatableUses({ functions, samples: parsed.samples }, this.builtInFunctions),
    ];
  }
}
