/** ` Did you mean "orders"?`, with its leading space, or nothing where no candidate is close. */
export function didYouMean(name: string, candidates: Iterable<string>): string {
  const wanted = name.toLowerCase();
  const [best] = [...candidates]
    .map((candidate) => {
      const lower = candidate.toLowerCase();
      return { candidate, cost: lower.endsWith(`.${wanted}`) ? 1 : distance(wanted, lower) };
    })
    .filter(({ cost }) => cost <= Math.max(2, name.length / 4))
    .sort((a, b) => a.cost - b.cost);
  return best ? ` Did you mean "${best.candidate}"?` : '';
}

function distance(a: string, b: string): number {
  let above = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (const [i, letter] of [...a].entries()) {
    const row = [i + 1];
    for (let j = 0; j < b.length; j++) {
      row.push(
        Math.min(
          (row[j] ?? 0) + 1,
          (above[j + 1] ?? 0) + 1,
          (above[j] ?? 0) + (letter === b[j] ? 0 : 1),
        ),
      );
    }
    above = row;
  }
  return above[b.length] ?? 0;
}
