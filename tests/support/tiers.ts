import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, test } from 'vitest';

export const ROOT = resolve(import.meta.dirname, '../..');
const SHARED = process.env.CRISOL_SHARED ?? resolve(ROOT, '../shared');

/** A path in the reference data, which lies beside the checkout and is read in place. */
export const shared = (...parts) => join(SHARED, ...parts);
export const noShared = existsSync(shared('expected'))
  ? undefined
  : `the reference data is not at ${SHARED}`;

/** A suite that needs more than npm. `missing` is the reason it cannot run, if any; CRISOL_REQUIRE_ALL=1 makes that fail. */
export function tier(name, missing, body) {
  if (!missing) return describe(name, body);
  test(name, ({ skip }) => {
    if (process.env.CRISOL_REQUIRE_ALL === '1')
      throw new Error(`This tier is required, but ${missing}.`);
    skip(missing);
  });
}
