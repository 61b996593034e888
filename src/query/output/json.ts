import type { Result } from '../result.ts';

/**
 * A result as a JSON array of objects, one a line. Built as text, since an object would put a key
 * like "2024" first.
 */
export async function* jsonText(result: Result): AsyncGenerator<string> {
  const keys = result.columns.map(({ name }) => JSON.stringify(name));
  let before = '[\n';
  for await (const rows of result.jsonPages()) {
    const objects = rows.map(
      (row) => `{${row.map((cell, index) => `${keys[index]}:${JSON.stringify(cell)}`).join()}}`,
    );
    yield before + objects.join(',\n');
    before = ',\n';
  }
  yield result.rowCount ? '\n]\n' : '[]\n';
}
