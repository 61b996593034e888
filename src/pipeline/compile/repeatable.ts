// A table must come out the same when it is rebuilt, so its SQL may use neither the clock, nor
// chance, nor the state of the session. This is a pure function of the functions and samples that
// a query uses. DuckDB's catalogue decides, apart from the few functions that it labels wrongly.
import type { FunctionCatalogue } from '../../duckdb/function-catalogue.ts';
import { type Call, KEYWORD_FUNCTIONS, type Sample } from '../../duckdb/parse.ts';

/** Labelled consistent. So is `age`, which with one argument counts from today. */
const UNSTABLE = [
  'current_localtime',
  'current_localtimestamp',
  'current_setting',
  'reservoir_quantile',
  'vector_type',
  'version',
];
/** Labelled volatile only so that it is not evaluated ahead of its CASE. */
const STABLE = ['error'];

const ADVICE =
  "For a date, use getvariable('process_date') or the column _ingested_at. Derive any other value from the row, as with md5().";
const UNSEEDED =
  'a sample without a seed would differ in a rebuild. Choose rows by their key, as in ORDER BY md5(id::VARCHAR) LIMIT 100.';

/** Why a rebuild could give other rows, for each use that could cause it. */
export function unrepeatableUses(
  { functions, samples }: { functions: readonly Call[]; samples: readonly Sample[] },
  catalogue: FunctionCatalogue,
): { message: string; line: number }[] {
  const calls = functions.filter(({ name, argumentCount }) =>
    name === 'age' ? argumentCount === 1 : isUnstable(name, catalogue),
  );
  return [
    ...calls.map(({ name, line }) => ({
      message: `${name} would differ in a rebuild. ${ADVICE}`,
      line,
    })),
    ...samples.filter(({ isSeeded }) => !isSeeded).map(({ line }) => ({ message: UNSEEDED, line })),
  ];
}

function isUnstable(
  word: string,
  catalogue: FunctionCatalogue,
  callers: readonly string[] = [],
): boolean {
  const name = KEYWORD_FUNCTIONS[word] ?? word;
  if (STABLE.includes(name) || callers.includes(name)) return false;
  if (UNSTABLE.includes(name) || catalogue.unstable.has(name)) return true;
  return (catalogue.macros.get(name) ?? []).some((inner) =>
    isUnstable(inner, catalogue, [...callers, name]),
  );
}
