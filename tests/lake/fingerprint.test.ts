import { expect, test } from 'vitest';
import { fingerprint } from '../../src/fingerprint.ts';

// Releases hold fingerprints, so another value here would rebuild every table of every lake.
test('a fingerprint is the one that released lakes hold, in any order of the keys', () => {
  const value = JSON.parse(
    '{"b":[{"z":null,"Z":1}],"10":1,"9":2,"__proto__":3,"é":4,"😀":5,"ﬁ":6,"a":"x"}',
  );
  const reversed = Object.fromEntries(Object.entries(value).reverse());
  expect([fingerprint(value), fingerprint(reversed)]).toEqual(
    Array(2).fill('bfc6fb4a803cd0090561519a'),
  );
});
