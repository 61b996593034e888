import { expect, test } from 'vitest';
import { resolveParams } from '../../src/pipeline/declare/params.ts';

const resolve = async (param, value) =>
  (await resolveParams({ params: { p: param } }, { p: value })).p;

test.each([
  ['decimal(6,2)', '0012.50', '12.5'],
  ['decimal(6,2)', '-.5', '-0.5'],
  ['decimal(6,2)', 100, '100'],
  ['integer', '9223372036854775807', '9223372036854775807'],
  ['boolean', 'Yes', 'true'],
  ['timestamp', '2025-01-01T01:00+02:00', '2024-12-31T23:00:00.000'],
  ['text', "it's", "it's"],
])('a %s reads %j as %s', async (type, value, text) => {
  expect(await resolve({ type }, value)).toBe(text);
});

test.each([
  ['decimal(6,2)', '1.005'],
  ['decimal(6,2)', '10000'],
  ['integer', '2.5'],
  ['integer', '9223372036854775808'],
  ['date', '2025-02-31'],
  ['boolean', 'maybe'],
  ['double', '1,5'],
])('a %s refuses %j rather than round or guess', async (type, value) => {
  await expect(resolve({ type }, value)).rejects.toThrow(`not "${value}"`);
});

test('an unknown name, a missing value and a value outside the choice are reported together', async () => {
  const params = { mode: { type: 'text', values: ['a', 'b'] }, least: { type: 'integer' } };
  await expect(resolveParams({ params }, { mode: 'c', leest: 1 })).rejects.toThrow(
    /Did you mean "least"\?\n.*one of a, b.*\n.*--param least=VALUE/,
  );
});
