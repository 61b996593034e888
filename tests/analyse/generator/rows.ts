// Rows and changes as plain values, which a test can put in DuckDB or write as files. The columns
// take few values, so that rows meet in every join, group and tie.

const columnsWith = (k) => ({ k, j: 'INTEGER', t: 'VARCHAR', d: 'TIMESTAMP', x: 'INTEGER' });

/** One has a wider `k`, so that joins need casts. */
export const INPUTS = {
  'bronze.a': columnsWith('INTEGER'),
  'bronze.b': columnsWith('BIGINT'),
  'bronze.c': columnsWith('INTEGER'),
};

export function randomRow({ pick, int }) {
  return {
    k: pick([0, 1, 1, 2, 2, 3, null]),
    j: pick([0, 1, 1, 2, 3, null]),
    t: pick(['a', 'a', 'A', 'b', 'á', '1', '2', null]),
    d: pick([
      '2024-01-31 00:00:00',
      '2024-01-31 10:30:00',
      '2024-02-01 00:00:00',
      '2024-02-02 08:00:00',
      null,
    ]),
    x: int(1, 99),
  };
}

export function randomRows(random) {
  const rows = Array.from({ length: random.int(5, 9) }, () => randomRow(random));
  return random.chance(0.3) ? [...rows, { ...random.pick(rows) }] : rows;
}

/** A new row, a copy, a withdrawal or a correction. `removed` are among `rows`. */
export function randomChange(random, rows) {
  const [old, column] = [random.pick(rows), random.pick(['k', 'j', 't', 'd', 'x'])];
  return random.pick([
    { removed: [], added: [randomRow(random)] },
    { removed: [], added: [randomRow(random)] },
    { removed: [], added: [{ ...old }] },
    { removed: [old], added: [] },
    { removed: [old], added: [{ ...old, [column]: randomRow(random)[column] }] },
  ]);
}
