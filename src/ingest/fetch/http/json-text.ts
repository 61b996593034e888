// Node 20's JSON.parse rounds long numbers and cannot give back their text, so a part of a reply is
// sliced from the reply's text instead of being parsed and written again.

/** The text of the value at a dotted path in valid JSON, or of the whole where there is no path. */
export function jsonTextAt(json: string, path: string | undefined): string | undefined {
  let text: string | undefined = json.trim();
  for (const step of stepsOf(path)) text = text === undefined ? text : memberOf(text, step);
  return text;
}

/** One document with only these arrays' items, or these objects' members, at the path. */
export function joinedAt(path: string | undefined, parts: readonly string[]): string {
  const [open, close] = parts.some((part) => part.startsWith('{')) ? '{}' : '[]';
  const joined = `${open}${parts.map(contentOf).filter(Boolean).join(',\n')}${close}`;
  return stepsOf(path).reduceRight((inner, step) => `{${JSON.stringify(step)}:${inner}}`, joined);
}

/** The text between the brackets of an array or an object. */
export function contentOf(container: string): string {
  return container.slice(1, -1).trim();
}

/** `$` is the whole document. */
function stepsOf(path = ''): string[] {
  return path.split('.').filter((step) => step && step !== '$');
}

function memberOf(container: string, name: string): string | undefined {
  const isObject = container.startsWith('{');
  if (!isObject && !container.startsWith('[')) return undefined;
  let [depth, start, index] = [0, 1, 0];
  let key = '';
  for (let at = 1; at < container.length; at++) {
    const character = container[at];
    if (character === '"') at = closingQuote(container, at);
    else if (character === '{' || character === '[') depth++;
    else if (depth > 0) depth -= Number(character === '}' || character === ']');
    else if (character === ':') [key, start] = [JSON.parse(container.slice(start, at)), at + 1];
    else if (character === ',' || at === container.length - 1) {
      if ((isObject ? key : String(index++)) === name)
        return container.slice(start, at).trim() || undefined;
      start = at + 1;
    }
  }
  return undefined;
}

function closingQuote(text: string, opening: number): number {
  let at = opening + 1;
  while (text[at] !== '"') at += text[at] === '\\' ? 2 : 1;
  return at;
}
