// Refuses SQL that would come out otherwise in a rebuild. This goes by the syntax tree, which has
// the line numbers. It also shows a clock in the arguments of a table function or of LIMIT, where
// the plan has only the value.
import type { BuiltInFunctions } from '../../duckdb/built-in-functions.ts';
import { type Call, KEYWORD_FUNCTIONS, type Sample } from '../../duckdb/parse.ts';
import { isUnrepeatable } from '../analyse/repeatability.ts';

const ADVICE =
  "For a date, use getvariable('process_date') or the column _ingested_at. " +
  'Derive any other value from the row, as with md5().';
const UNSEEDED =
  'a sample without a seed would differ in a rebuild. ' +
  'Choose rows by their key, as in ORDER BY md5(id::VARCHAR) LIMIT 100.';

/** Why a rebuild could give other rows, for each use that could cause it. */
export function unrepeatableUses(
  { functions, samples }: { functions: readonly Call[]; samples: readonly Sample[] },
  builtIns: BuiltInFunctions,
): { message: string; line: number }[] {
  const mayDiffer = (word: string, callers: readonly string[], arity?: number): boolean => {
    const name = KEYWORD_FUNCTIONS[word] ?? word;
    if (callers.includes(name)) return false;
    const inner = builtIns.get(name) ?? [];
    return isUnrepeatable(name, arity) || inner.some((one) => mayDiffer(one, [...callers, name]));
  };
  return [
    ...functions
      .filter(({ name, argumentCount }) => mayDiffer(name, [], argumentCount))
      .map(({ name, line }) => ({ message: `${name} would differ in a rebuild. ${ADVICE}`, line })),
    ...samples.filter(({ isSeeded }) => !isSeeded).map(({ line }) => ({ message: UNSEEDED, line })),
  ];
}
