// DuckDB lets a macro hide the built-in function of its name from all of a session's SQL: from
// Crisol's own, from DuckDB's macros, and from syntax that stands for a call, such as `count(*)`.
// So no macro is created under such a name. A user's `quarter` becomes `macro_quarter`, where it is
// defined and wherever the user's SQL calls it.
import { type Token, tokensOf } from '../duckdb/statements.ts';

/** A user's SQL with the macros of these `names` renamed. It keeps its line numbers. */
export function renameMacros(text: string, names: readonly string[] = []): string {
  if (!names.length) return text;
  const tokens = tokensOf(text);
  const words = tokens.map(wordOf);
  let [renamed, copied] = ['', 0];
  for (const [at, token] of tokens.entries()) {
    if (!names.includes(wordOf(token)) || !isCall(words, at)) continue;
    renamed += `${text.slice(copied, token.offset)}macro_${wordOf(token)}`;
    copied = token.offset + token.text.length;
  }
  return renamed + text.slice(copied);
}

function wordOf({ text }: Token): string {
  return text.toLowerCase().replace(/^"(\w+)"$/, '$1');
}

/**
 * Not `system.main.quarter(day)`, which asks for the built-in function, nor the clauses that look
 * like calls: `count(*)`, `FILTER (WHERE …)` and `* REPLACE (… AS …)`.
 */
function isCall(words: readonly string[], at: number): boolean {
  const before = words.slice(Math.max(at - 4, 0), at).join(' ');
  if (words[at + 1] !== '(' || /\bsystem \.( main \.)?$/.test(before)) return false;
  if (words[at + 2] === 'where' || words.slice(at + 2, at + 4).join('') === '*)') return false;
  for (let [next, depth] = [at + 2, 1]; depth > 0 && next < words.length; next++) {
    if (words[next] === '(') depth++;
    if (words[next] === ')') depth--;
    if (words[next] === 'as' && depth === 1) return false;
  }
  return true;
}
