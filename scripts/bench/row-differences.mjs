const DECIMAL = /^-?\d+\.\d+$/;
const RATIOS = new Set([
  'aov_usd',
  'return_rate',
  'ticket_promedio_3m',
  'dias_promedio_entre_pedidos',
  'porcentaje_pedidos_promo_3m',
  'mix_credito_vs_contado_3m',
  'yoy_growth',
  'margin_pct',
  'elasticity',
  'correlation',
  'base_price',
  'suggested_price',
]);

/** Stands in for Iowa's fact, which is too large to compare row by row. */
export const factTotals = (fact) => `
  SELECT year, month, count(*) AS lines, sum(COLUMNS('^(sale|state)_')) FROM ${fact} GROUP BY year, month`;

/**
 * How two sets of an example's rows differ, as a few lines; none if they agree. Their order does
 * not matter. Ratios must agree to nine digits, and all else exactly, with decimals compared as
 * text without trailing zeros.
 */
export function rowDifferences(got, wanted) {
  if (!got.length || !wanted.length)
    return got.length === wanted.length ? [] : [`${got.length} rows, not ${wanted.length}`];
  const [gotColumns, columns] = [got, wanted].map(([first]) => Object.keys(first).sort());
  if (gotColumns.join() !== columns.join())
    return [`the columns are ${gotColumns}, not ${columns}`];

  const ratios = columns.filter((column) => RATIOS.has(column));
  const identity = (row) =>
    JSON.stringify(
      columns.filter((column) => !RATIOS.has(column)).map((column) => exact(row[column])),
    );
  const unmatched = new Map();
  for (const row of wanted)
    unmatched.set(identity(row), [...(unmatched.get(identity(row)) ?? []), row]);

  const unexpected = got.filter((row) => {
    const candidates = unmatched.get(identity(row)) ?? [];
    const index = candidates.findIndex((other) =>
      ratios.every((column) => isClose(row[column], other[column])),
    );
    if (index >= 0) candidates.splice(index, 1);
    return index < 0;
  });
  return Object.entries({ unexpected, missing: [...unmatched.values()].flat() })
    .filter(([, rows]) => rows.length)
    .map(([kind, rows]) => `${rows.length} ${kind}, such as ${JSON.stringify(rows[0])}`);
}

function exact(value) {
  if (value === null) return null;
  const text = String(value);
  return DECIMAL.test(text) ? text.replace(/\.?0*$/, '') : text;
}

function isClose(got, wanted) {
  if (got === null || wanted === null) return got === wanted;
  return Math.abs(Number(got) - Number(wanted)) <= 1e-9 * Math.abs(Number(wanted)) + 1e-12;
}
