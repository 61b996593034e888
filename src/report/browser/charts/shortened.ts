/**
 * Cuts labels to about `length` letters, and keeps them apart. One that starts like another keeps
 * its beginning and the part where the two differ: "Agreement on the… north, 2024".
 */
export function shortened(labels: readonly string[], length: number): string[] {
  const spelled = labels.map((label) => [...label]);
  const head = Math.floor(length / 3);
  const cut = spelled.map((letters, index) => {
    const shared = spelled.map((other, at) =>
      at === index ? 0 : letters.findIndex((letter, place) => letter !== other[place]),
    );
    const parting = Math.max(...shared);
    const from =
      parting < length
        ? head
        : Math.max(head, Math.min(parting - head, letters.length - length + head));
    const end = from + length - head;
    const parts = [
      letters.slice(0, head),
      from > head ? '…' : '',
      letters.slice(from, end),
      end < letters.length ? '…' : '',
    ];
    return parts.flat().join('');
  });
  return cut.map((label, index) =>
    cut.indexOf(label) === cut.lastIndexOf(label) ? label : (labels[index] ?? label),
  );
}
