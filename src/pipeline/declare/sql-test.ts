import * as z from 'zod';

const Rows = z.array(
  z.record(
    z.string(),
    z.json('must be text, a number, true, false, null, or a list or object of those'),
  ),
);
export type TestRows = z.infer<typeof Rows>;

export const SqlTest = z
  .strictObject({
    /** The silver or gold table or view under test. */
    table: z.string(),
    /** Other values than the defaults, `process_date` among them. */
    params: z
      .record(z.string(), z.union([z.string(), z.number(), z.boolean(), z.null()]))
      .default({}),
    /**
     * The rows of any tables before it. Other sources are empty, and other tables are built from
     * their SQL.
     */
    given: z.record(z.string(), Rows).default({}),
    /** All of its rows, in any order. Only the columns named are compared. */
    expect: Rows.optional(),
    /** Likewise, all the rows that its rules turn away. */
    quarantine: Rows.optional(),
  })
  .refine(
    (test) => test.expect || test.quarantine,
    'it expects nothing. Add expect or quarantine; [] means no rows',
  );
export type SqlTest = z.infer<typeof SqlTest>;
export type SqlTests = Record<string, z.input<typeof SqlTest>>;

/** Gives a `tests/*.test.ts` file its types. Each key says what its test shows. */
export function defineTests(tests: SqlTests): SqlTests {
  return tests;
}
