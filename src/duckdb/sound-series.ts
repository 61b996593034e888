// When DuckDB 1.5.1 makes a series of dates in FROM for each row of another table, one row whose
// series is empty makes it lose those of later rows. The function of the same name that gives a
// list is sound, so Crisol calls that one:
//
//   FROM stays, generate_series(came, went, INTERVAL 1 DAY)
//   FROM stays, (SELECT unnest(generate_series(came, went, INTERVAL 1 DAY)) AS "generate_series")

import { isSeriesOfTimesForEachRow } from './faulty-sql.ts';
import { serializeSql } from './parse.ts';
import type { Session } from './session.ts';
import { tokensOf } from './statements.ts';
import { nodesIn } from './syntax-tree.ts';

/** A SELECT with each such series mended, but for one WITH ORDINALITY. It keeps its line numbers. */
export async function withSoundSeries(session: Session, text: string): Promise<string> {
  if (!/\b(range|generate_series)\b/i.test(text)) return text;
  const series = nodesIn(await serializeSql(session, text)).find(
    (node) => isSeriesOfTimesForEachRow(node) && node.with_ordinality !== 'WITH_ORDINALITY',
  );
  if (!series?.function) return text;
  const start = Buffer.from(text).toString('utf8', 0, series.query_location).length;
  const end = start + lengthOfCall(text.slice(start));
  const list = `(SELECT unnest(${text.slice(start, end)}) AS "${series.function.function_name}")`;
  return withSoundSeries(session, text.slice(0, start) + list + text.slice(end));
}

function lengthOfCall(text: string): number {
  let depth = 0;
  for (const token of tokensOf(text)) {
    if (token.text === '(') depth++;
    if (token.text === ')' && !--depth) return token.offset + 1;
  }
  return text.length;
}
