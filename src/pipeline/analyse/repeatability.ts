/**
 * What would make a query give other rows from the same inputs. Macros are expanded in a `Query`,
 * so it is enough to know DuckDB's own functions, and a test holds this list against its catalog.
 * The catalog itself is too slow to ask at each start, and calls some of the clocks consistent.
 *
 * Binding works out the arguments of a table function and of LIMIT, so a clock that is used only
 * there has left no trace in the plan. The syntax tree still shows it.
 */
import type { Query } from './tree/query.ts';

const UNREPEATABLE = new Set(
  `now today current_date get_current_time get_current_timestamp current_localtime current_localtimestamp
  transaction_timestamp random setseed uuid uuidv4 uuidv7 gen_random_uuid nextval currval getenv
  current_setting current_database current_schema current_schemas in_search_path current_query
  current_query_id current_connection_id current_transaction_id txid_current version stats vector_type
  write_log sleep_ms reservoir_quantile`.split(/\s+/),
);

/**
 * Such as `random()` and `SAMPLE`. A sample with a seed counts too, as it goes by the rows' order.
 */
export function unrepeatableParts({
  calls,
  hasSample,
}: Pick<Query, 'calls' | 'hasSample'>): string[] {
  // With one argument, age() counts from today.
  const found = calls.filter(
    ({ name, arity }) => UNREPEATABLE.has(name) || (name === 'age' && arity === 1),
  );
  return [...new Set(found.map(({ name }) => `${name}()`)), ...(hasSample ? ['SAMPLE'] : [])];
}
