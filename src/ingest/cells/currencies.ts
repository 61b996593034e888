// Amounts in different currencies cannot be added up, so a column loads only one of them.

/** Spellings that `Intl` does not give as the symbol of their currency. */
const OTHER_SYMBOLS: Record<string, string[]> = {
  CHF: ['Fr'],
  INR: ['Rs'],
  PEN: ['S/'],
  AUD: ['A$'],
  BRL: ['R$'],
  CAD: ['C$'],
  JPY: ['￥'],
};

/** A hundredth or a thousandth of the currency that bare amounts beside it are in. */
export function isMinorUnit(currency: string): boolean {
  return /^[¢￠₥]$/.test(currency);
}

/**
 * From the number of cells with each symbol or code: the spellings of the currency that more than
 * half of them have, which may be none. Nothing where all are in one currency, as € and EUR are.
 */
export function mainCurrency(counts: Readonly<Record<string, number>>): string[] | undefined {
  const spellings = Object.keys(counts).sort();
  if (spellings.length < 2) return undefined;
  const codes = spellings.filter((spelling) => /^[A-Z]{3}$/.test(spelling));
  const groups = new Map<string, string[]>();
  for (const spelling of spellings) {
    const symbol = spelling.replace(/\.$/, '');
    // Beside both USD and CAD, $ is neither.
    const [code = symbol, other] = codes.filter((code) => symbolsOf(code).includes(symbol));
    const currency = other ? symbol : code;
    groups.set(currency, [...(groups.get(currency) ?? []), spelling]);
  }
  if (groups.size < 2) return undefined;
  const cellsWith = (group: readonly string[]): number =>
    group.reduce((sum, spelling) => sum + (counts[spelling] ?? 0), 0);
  return [...groups.values()].find((group) => cellsWith(group) * 2 > cellsWith(spellings)) ?? [];
}

function symbolsOf(currency: string): string[] {
  const symbol = new Intl.NumberFormat('en', {
    style: 'currency',
    currency,
    currencyDisplay: 'narrowSymbol',
  })
    .format(0)
    .replace(/[\d.\s]/g, '');
  return [symbol, currency.slice(0, 2) + symbol, ...(OTHER_SYMBOLS[currency] ?? [])];
}
