import { CrisolError, messageOf } from '../../errors.ts';

export async function fromSecretsManager(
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
      `the secret ${name} is not in the environment, and Secrets Manager did not give it ` +
        `(${messageOf(error)}). ` +
        'Store it there as plain text under that name, or set the environment variable.',
    );
  } finally {
    client.destroy();
  }
}
