/** As much of Babel's syntax tree as is read here. A spread has no key. */
interface Property {
  key?: { name?: string; value?: unknown; loc?: { start: { line: number } } };
  computed?: boolean;
  kind?: string;
}

/**
 * A Babel plugin that refuses a key written twice in one object. JavaScript keeps the last and says
 * nothing, so a second entry for a table would drop the rules and checks of the first.
 */
export const refuseRepeatedKeys = {
  visitor: {
    ObjectExpression({ node }: { node: { properties: Property[] } }): void {
      const lines = new Map<string, number>();
      for (const { key, computed, kind } of node.properties) {
        if (!key?.loc || computed || kind === 'set') continue;
        const name = key.name ?? String(key.value);
        if (lines.has(name)) {
          const message =
            `'${name}' is already given on line ${lines.get(name)}, ` +
            'and only the last would count. Merge the two, or rename one.';
          throw Object.assign(new Error(message), { loc: key.loc.start });
        }
        lines.set(name, key.loc.start.line);
      }
    },
  },
};
