import { distance } from 'fastest-levenshtein';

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
