export interface Token {
  text: string;
  offset: number;
}

const COMMENT = String.raw`--[^\n]*|/\*[\s\S]*?\*/`;
const QUOTED = String.raw`[eE]'(?:[^'\\]|\\[\s\S]|'')*'|'(?:[^']|'')*'|"(?:[^"]|"")*"|\$(\w*)\$[\s\S]*?\$\1\$`;
const TOKEN = new RegExp(`${COMMENT}|${QUOTED}|\\w+|\\S`, 'g');

/** Words, quoted text and single marks, without comments. */
export function tokensOf(text: string): Token[] {
  return [...text.matchAll(TOKEN)]
    .filter(([token]) => !token.startsWith('--') && !token.startsWith('/*'))
    .map((match) => ({ text: match[0], offset: match.index }));
}

/** The statements of a script, without the semicolons and the comments between them. */
export function splitStatements(script: string): Token[] {
  const statements: Token[] = [];
  let tokens: Token[] = [];
  for (const token of [...tokensOf(script), { text: ';', offset: script.length }]) {
    const [first, last] = [tokens[0], tokens.at(-1)];
    if (token.text !== ';') tokens.push(token);
    else if (first && last) {
      statements.push({
        text: script.slice(first.offset, last.offset + last.text.length),
        offset: first.offset,
      });
      tokens = [];
    }
  }
  return statements;
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length;
}
