import { CrisolError } from '../../errors.ts';
import type { Medium } from '../../storage/medium.ts';

/** A shorter value could occur in a reply by chance. */
const MIN_DETECTED_LENGTH = 8;

/** The values of a source's secrets, held only during its fetch. */
export class Secrets {
  readonly #values: ReadonlyMap<string, string>;
  /** Each value as it may come back in a reply or a link, longest first. */
  readonly #spellings: readonly string[];

  private constructor(values: ReadonlyMap<string, string>) {
    this.#values = values;
    this.#spellings = [...values.values()].flatMap(spellingsOf).sort((a, b) => b.length - a.length);
  }

  /** From the environment or else from the service that goes with the lake. */
  static async lookUp(
    names: readonly string[],
    medium: Medium,
    signal?: AbortSignal,
  ): Promise<Secrets> {
    const values = new Map<string, string>();
    for (const name of names) {
      const value = (process.env[name] || (await medium.secret(name, signal)))?.trim();
      if (!value)
        throw new CrisolError(
          `the secret ${name} has no value. Set the environment variable ${name}.`,
        );
      values.set(name, value);
    }
    return new Secrets(values);
  }

  valueFor(name: string): string {
    return this.#values.get(name) ?? '';
  }

  occurIn(text: string): boolean {
    return this.#spellings.some(
      (spelling) => spelling.length >= MIN_DETECTED_LENGTH && text.includes(spelling),
    );
  }

  redact(text: string): string {
    return this.#spellings.reduce(
      (redacted, spelling) => redacted.replaceAll(spelling, '***'),
      text,
    );
  }
}

function spellingsOf(value: string): string[] {
  // Of "Bearer abc", a server may echo the token alone.
  return [...new Set([value, value.replace(/^\w+ /, '')])].flatMap((text) => {
    const inJson = JSON.stringify(text).slice(1, -1);
    const inQuery = new URLSearchParams({ '': text }).toString().slice(1);
    return [text, encodeURIComponent(text), inQuery, inJson, inJson.replaceAll('/', '\\/')];
  });
}
