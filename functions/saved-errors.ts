// An error's message can quote a cell, as DuckDB's conversion errors do. Logs, execution histories
// and notifications are out of an erasure's reach, so no message may go there. It is saved in the
// lake, and what leaves the function is the error's name and the address of the saved message.
import { randomUUID } from 'node:crypto';
import { inspect } from 'node:util';
import * as z from 'zod';
import { CrisolError, messageOf } from '../src/errors.ts';
import { Lake } from '../src/lake/lake.ts';
import { workPrefix } from '../src/lake/object-keys.ts';
import type { ObjectStore } from '../src/storage/object-store.ts';

/** Among the task results, which every function that reads data may write, and vacuum deletes. */
const FOLDER = workPrefix('results', 'errors');
const KEY = new RegExp(`${FOLDER}[\\w-]+\\.json`);

const SavedError = z.object({ message: z.string(), trace: z.string() });

/** An error whose message holds nothing that was read from the data, and may be shown anywhere. */
export class PublicError extends Error {
  /** The state machine decides by `name` whether to retry. */
  constructor(
    override readonly name: string,
    message: string,
  ) {
    super(message);
  }
}

/** Saves an error in the lake, and gives one that only says where. */
export async function toPublicError(store: ObjectStore, error: unknown): Promise<PublicError> {
  if (error instanceof PublicError) return error;
  const objectKey = `${FOLDER}${randomUUID()}.json`;
  const message = await new Lake(store)
    .putJson(objectKey, { message: messageOf(error), trace: inspect(error) })
    .then(
      () => `The full message is in ${store.locate(objectKey)}`,
      (failure: unknown) => `The full message could not be saved: ${messageOf(failure)}`,
    );
  return new PublicError(nameOf(error), message);
}

/** The saved message whose address is in this text, if there is one. */
export async function readSavedError(lake: Lake, text: string): Promise<string | undefined> {
  const objectKey = KEY.exec(text)?.[0];
  return objectKey && (await lake.getJson(objectKey, SavedError))?.message;
}

function nameOf(error: unknown): string {
  // The state machine knows no subclass by name, and would retry it.
  if (error instanceof CrisolError) return 'CrisolError';
  return error instanceof Error ? error.name : 'Error';
}
