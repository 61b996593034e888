import { type Arrivals, type Rejections, replacements } from './judge.ts';

/**
 * A few bad rows never reject a short file. But where they are all of its rows, and the file takes
 * the place of another, accepting it would delete that file's rows and bring none.
 */
export function judgeUnloadedFiles(arrivals: Arrivals): Rejections {
  const { source, files, isNew, table } = arrivals;
  if (source.read.maxBadRows === 1) return [];
  const replacing = new Set(replacements(arrivals).map(({ file }) => file));
  return files.filter(isNew).flatMap((file): Rejections => {
    const { loaded, quarantined } = table.accountingOf(file.seq) ?? {};
    if (loaded || !quarantined || !(source.mode === 'snapshot' || replacing.has(file))) return [];
    const reason =
      `none of its rows can be read, and it would leave nothing in the place of the ` +
      `${source.mode === 'snapshot' ? 'snapshot before it' : 'earlier file of this name'}. ` +
      `The first is ${table.firstBadRowOf(file.seq)}. ` +
      `Correct the file or the columns of the source "${source.name}", or set its maxBadRows: 1.`;
    return [[file, reason]];
  });
}
