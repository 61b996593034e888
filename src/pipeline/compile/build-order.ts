import { tokensOf } from '../../duckdb/statements.ts';
import { LAYERS, layerOf, quarantineOf } from '../names.ts';
import type { SqlFile } from './compile-table.ts';
import type { Problems } from './problems.ts';

/** The tables, each after those that it reads. Those in a cycle are reported and left out. */
export function buildOrder(files: readonly SqlFile[], problems: Problems): SqlFile[] {
  const byName = new Map(
    files.flatMap((file) => [file.name, quarantineOf(file.name)].map((name) => [name, file])),
  );
  const depth = (file: SqlFile): number => LAYERS.indexOf(layerOf(file.name));
  const ordered = new Set<SqlFile>();
  const cyclic = new Set<SqlFile>();
  const visit = (file: SqlFile, trail: readonly SqlFile[]): void => {
    if (ordered.has(file)) return;
    const path = [...trail, file];
    for (const { name, line } of [...file.parsed.tables, ...namedInRules(file)]) {
      const input = byName.get(name);
      // Reading a later layer is an error of its own.
      if (!input || depth(input) > depth(file)) continue;
      if (!path.includes(input)) {
        visit(input, path);
        continue;
      }
      const cycle = path.slice(path.indexOf(input));
      for (const member of cycle) cyclic.add(member);
      const names = [...cycle, input].map((member) => member.name).join(' → ');
      problems.inFile(file.file)(
        `these tables read each other in a cycle: ${names}. Remove one of the references.`,
        line,
      );
    }
    ordered.add(file);
  };
  for (const file of files.toSorted((a, b) => depth(a) - depth(b) || (a.name < b.name ? -1 : 1)))
    visit(file, []);
  return [...ordered].filter((file) => !cyclic.has(file));
}

/** A rule may look a value up in another table, which must then be built first. */
function namedInRules({ options }: SqlFile): { name: string; line: number }[] {
  return Object.values(options.rules).flatMap((condition) => {
    const words = tokensOf(condition).map(({ text }) => text.toLowerCase().replaceAll('"', ''));
    return words.flatMap((word, index) =>
      word === '.' ? [{ name: `${words[index - 1]}.${words[index + 1]}`, line: 1 }] : [],
    );
  });
}
