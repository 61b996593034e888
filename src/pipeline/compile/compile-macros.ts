import type { BuiltInFunctions } from '../../duckdb/built-in-functions.ts';
import { verbatim } from '../../duckdb/sql.ts';
import { lineAt, splitStatements, tokensOf } from '../../duckdb/statements.ts';
import { mapValues } from '../../map-values.ts';
import type { Reads } from '../compiled.ts';
import type { Declaration } from '../declare/declaration.ts';
import { renameMacros } from '../rename-macros.ts';
import type { Binder } from './binder.ts';
import type { Complain, Problems } from './problems.ts';

export const MACROS_FILE = 'macros.sql';

/** All of a project's SQL, with another name for each macro that has a built-in function's. */
export function withMacrosRenamed(
  declaration: Declaration,
  files: Readonly<Record<string, string>>,
  builtIns: BuiltInFunctions,
): { declaration: Declaration; files: Record<string, string>; renamedMacros?: string[] } {
  const renamedMacros = splitStatements(files[MACROS_FILE] ?? '')
    .flatMap(({ text }) => macroName(text) ?? [])
    .filter((name) => builtIns.has(name));
  if (!renamedMacros.length) return { declaration, files };
  const rename = (text: string): string => renameMacros(text, renamedMacros);
  const tables = mapValues(declaration.tables, ({ rules, checks, incremental, ...options }) => ({
    ...options,
    rules: mapValues(rules, rename),
    checks: mapValues(checks, (check) =>
      typeof check === 'string' ? rename(check) : { ...check, sql: check.sql && rename(check.sql) },
    ),
    incremental: incremental && {
      ...incremental,
      from: Array.isArray(incremental.from)
        ? incremental.from
        : mapValues(incremental.from, (expressions) => expressions.map(rename)),
    },
  }));
  return {
    declaration: { ...declaration, tables },
    files: mapValues(files, rename),
    renamedMacros,
  };
}

/** Checks each macro as a table's SQL is checked, and makes it known to the binder. */
export async function compileMacros(
  script: string,
  binder: Binder,
  problems: Problems,
): Promise<void> {
  for (const { text: statement, offset } of splitStatements(script)) {
    const complain = problems.inFile(MACROS_FILE, lineAt(script, offset));
    const macro = dissect(statement);
    if (!macro) {
      complain('macros.sql holds only statements like CREATE MACRO net(a, b) AS a - b;');
      continue;
    }
    if (binder.macros.has(macro.name)) {
      complain(`the macro ${macro.name} is defined twice. Remove or rename one.`);
      continue;
    }
    const parts: (Reads | undefined)[] = [];
    for (const select of macro.selects) parts.push(await readsOfPart(select, binder, complain));
    const reads = parts.every((part) => part !== undefined) && binder.merge(parts);
    if (reads && (await binder.bind(verbatim(statement), complain))) {
      binder.macros.set(macro.name, {
        statement,
        reads: { ...reads, macros: [...reads.macros, statement] },
      });
    } else {
      binder.broken.add(macro.name);
    }
  }
}

async function readsOfPart(
  select: string,
  binder: Binder,
  complain: Complain,
): Promise<Reads | undefined> {
  const parsed = await binder.parse(select, complain);
  for (const { name, line } of parsed?.tables ?? []) {
    complain(
      `a macro cannot read ${name}, since that would hide a dependency. Make it a view (view: true).`,
      line,
    );
  }
  return parsed && !parsed.tables.length ? binder.readsOf(parsed, 'gold', complain) : undefined;
}

export function macroName(statement: string): string | undefined {
  return dissect(statement)?.name;
}

/**
 * DuckDB gives a parse tree only for a SELECT, so the body and each default argument are made into
 * one that keeps its line numbers.
 */
function dissect(statement: string): { name: string; selects: string[] } | undefined {
  const tokens = tokensOf(statement);
  const words = tokens.map(({ text }) => text.toLowerCase());
  const name = /^create (?:or replace )?(?:macro|function) "?(\w+)"? \(/.exec(words.join(' '))?.[1];
  const textOf = (from: number, to: number): string => {
    const start = tokens[from]?.offset ?? statement.length;
    return '\n'.repeat(lineAt(statement, start) - 1) + statement.slice(start, tokens[to]?.offset);
  };

  const selects: string[] = [];
  let [at, depth] = [words.indexOf('(') + 1, 1];
  for (let defaultAt: number | undefined; depth > 0 && at < words.length; at++) {
    const word = words[at] ?? '';
    if ('([{'.includes(word)) depth++;
    if (')]}'.includes(word)) depth--;
    if (depth === 1 && [':=', '=>'].includes(words[at - 1] + word)) defaultAt ??= at + 1;
    if (defaultAt !== undefined && (depth === 0 || (depth === 1 && word === ','))) {
      selects.push(`SELECT ${textOf(defaultAt, at)}`);
      defaultAt = undefined;
    }
  }
  const isTable = words[at + 1] === 'table';
  const bodyAt = at + (isTable ? 2 : 1);
  if (!name || words[at] !== 'as' || bodyAt >= words.length) return undefined;
  return {
    name,
    selects: [...selects, `${isTable ? '' : 'SELECT '}${textOf(bodyAt, words.length)}`],
  };
}
