import { lineAt } from '../../duckdb/statements.ts';
import { InvalidPipelineError, type Problem } from '../../errors.ts';

export type OptionPath = readonly PropertyKey[];
/** Reports a problem at a line of some SQL, wherever that SQL was written. */
export type Complain = (message: string, line?: number) => void;

export const PIPELINE_FILE = 'pipeline.ts';

/** Gathers a project's problems, so that all are reported at once. */
export class Problems {
  private readonly found: Problem[] = [];

  /**
   * `scripts` has the text of pipeline.ts, and of any file beside it that may hold part of the
   * declaration.
   */
  constructor(private readonly scripts: Readonly<Record<string, string>>) {}

  get count(): number {
    return this.found.length;
  }

  inFile(file: string, firstLine = 1): Complain {
    return (message, line = 1) => this.add({ file, line: firstLine + line - 1, message });
  }

  atOption(path: OptionPath): Complain {
    return (message) =>
      this.add({
        ...this.locate(path),
        message: path.length ? `${describe(path)}: ${message}` : message,
      });
  }

  throwIfAny(): void {
    if (!this.found.length) return;
    throw new InvalidPipelineError(
      this.found.toSorted((a, b) => a.file.localeCompare(b.file) || a.line - b.line),
    );
  }

  private add(problem: Problem): void {
    const same = (other: Problem): boolean =>
      other.file === problem.file && other.message === problem.message;
    if (!this.found.some((other) => same(other) && other.line === problem.line))
      this.found.push(problem);
  }

  /**
   * The declaration is a value, with no positions. Its keys are sought one after the other in the
   * text.
   */
  private locate(path: OptionPath): { file: string; line: number } {
    let best = { file: PIPELINE_FILE, line: 1, depth: 0 };
    for (const [file, text] of Object.entries(this.scripts)) {
      let [offset, depth] = [0, 0];
      for (const key of path.filter((part) => typeof part === 'string')) {
        const pattern = new RegExp(`(?<![\\w.$])${key.replace(/\W/g, '\\$&')}['"\`]?\\s*:`, 'g');
        pattern.lastIndex = offset;
        const match = pattern.exec(text);
        if (match) [offset, depth] = [match.index + 1, depth + 1];
      }
      if (depth > best.depth) best = { file, line: lineAt(text, offset), depth };
    }
    return { file: best.file, line: best.line };
  }
}

function describe(path: OptionPath): string {
  return path
    .map((part) =>
      typeof part === 'number'
        ? `[${part}]`
        : /^\w+$/.test(String(part))
          ? `.${String(part)}`
          : `['${String(part)}']`,
    )
    .join('')
    .replace(/^\./, '');
}
