import * as z from 'zod';
import type { Session } from '../../duckdb/session.ts';
import { idents, type Sql, sql } from '../../duckdb/sql.ts';
import { netChange, SIGN, signedRows } from '../../lake/tables/compare.ts';
import { readDataFiles } from '../../lake/tables/data-files.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { type StoredRows, selectStored } from '../../query/scope.ts';
import { hold } from '../stages/stages.ts';
import { ChangeFile, copiesIn, readChangeFile } from './change-file.ts';
import { narrowInput, type TableSpec } from './table-spec.ts';

/** How an input's data files differ from those that the table was built from. */
export const FileChange = z.object({
  removed: z.array(z.string()),
  added: z.array(z.string()),
  changeFile: ChangeFile.optional(),
});
export type FileChange = z.infer<typeof FileChange>;

/**
 * An input's rows that came or went, each with its `SIGN`. A change in a column that the SQL does
 * not use is none.
 */
export function changedRows(
  workspace: Workspace,
  spec: TableSpec,
  input: string,
  { removed, added, changeFile }: FileChange,
): Sql {
  const names = usedColumns(spec, input);
  const read = (objectKeys: readonly string[]): Sql =>
    readDataFiles(workspace.store, spec.scope.tables[input]?.columns ?? [], objectKeys);
  const signed = changeFile
    ? readChangeFile(workspace, changeFile)
    : signedRows(names, read(removed), read(added));
  return removed.length && added.length ? netChange(names, signed) : signed;
}

/** The rows that came and went in some inputs, held in a session, and how many they are. */
export interface HeldChange {
  added: number;
  removed: number;
  /** From now on, the table's SQL sees only those rows of the inputs. */
  narrowTo(which: 'added' | 'removed'): Promise<void>;
  /** It sees all their present rows again. */
  widen(): Promise<void>;
}

export async function holdChange(
  session: Session,
  workspace: Workspace,
  spec: TableSpec & { inputs: readonly string[]; changes: Record<string, FileChange> },
): Promise<HeldChange> {
  const held = new Map<string, Sql>();
  let [added, removed] = [0, 0];
  for (const [input, change] of Object.entries(spec.changes)) {
    const signed = changedRows(workspace, spec, input, change);
    const names = idents(usedColumns(spec, input));
    const { rows } = await hold(
      session,
      `_changed ${input}`,
      sql`SELECT ${names}, ${SIGN} FROM (${signed})`,
    );
    added += await session.count(sql`SELECT sum(greatest(${SIGN}, 0)) FROM (${rows})`);
    removed += await session.count(sql`SELECT sum(greatest(-${SIGN}, 0)) FROM (${rows})`);
    held.set(input, rows);
  }
  const show = async (
    rowsOf: (input: string, stored: StoredRows) => Sql | Promise<Sql>,
  ): Promise<void> => {
    for (const [input, stored] of Object.entries(spec.scope.tables))
      if (spec.inputs.includes(input))
        await narrowInput(session, input, await rowsOf(input, stored));
  };
  return {
    added,
    removed,
    narrowTo: (which) =>
      show((input, { columns }) => {
        const [none, signed] = [readDataFiles(workspace.store, columns, []), held.get(input)];
        // The columns that the SQL does not use are null.
        const copies = signed && copiesIn(signed, which === 'added' ? 1 : -1);
        return copies ? sql`(${none}) UNION ALL BY NAME (${copies})` : none;
      }),
    widen: () => show((_, stored) => selectStored(workspace.lake, stored)),
  };
}

export function usedColumns({ recipe, scope }: TableSpec, input: string): string[] {
  const used = recipe.reads.tables[input];
  return used?.length ? used : (scope.tables[input]?.columns ?? []).map(({ name }) => name);
}

/** Fewer rows than this cost next to nothing, whatever their share. */
const FEW_ROWS = 1000;

/** The share as a percentage, if it is so large that a rebuild costs no more than an update. */
export function largeShare(rows: number, of: number): string | undefined {
  return rows >= FEW_ROWS && 2 * rows >= of
    ? `${Math.min(100, Math.round((100 * rows) / of))}% of the rows that it reads`
    : undefined;
}
