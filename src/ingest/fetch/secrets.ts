import { CrisolError, messageOf } from '../../errors.ts';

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

  /** From the environment or else, if `onAws`, from Secrets Manager. */
  static async lookUp(
    names: readonly string[],
    onAws: boolean,
    signal?: AbortSignal,
  ): Promise<Secrets> {
    const values = new Map<string, string>();
    for (const name of names) {
      const value = (
        process.env[name] || (onAws ? await fromSecretsManager(name, signal) : '')
      )?.trim();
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

async function fromSecretsManager(
  name: string,
  abortSignal?: AbortSignal,
): Promise<string | undefined> {
  const { GetSecretValueCommand, SecretsManagerClient } = await import(
    '@aws-sdk/client-secrets-manager'
  );
  const client = new SecretsManagerClient({
    requestHandler: { requestTimeout: 30_000, throwOnRequestTimeout: true },
  });
  try {
    return (await client.send(new GetSecretValueCommand({ SecretId: name }), { abortSignal }))
      .SecretString;
  } catch (error) {
    throw new CrisolError(
      `the secret ${name} is not in the environment, and Secrets Manager did not give it (${messageOf(error)}). ` +
        'Store it there as plain text under that name, or set the environment variable.',
    );
  } finally {
    client.destroy();
  }
}
