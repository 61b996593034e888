/**
 * Each column of a pipeline with its lineage, worked out from the stored SQL when it is asked for.
 * A column with no description of its own takes that of the column that it passes on unchanged.
 */
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { type ColumnLineage, columnLineage } from '../../pipeline/analyse/lineage.ts';
import { readTable } from '../../pipeline/analyse/read-table.ts';
import { REASONS } from '../../pipeline/bronze-columns.ts';
import { hasSql } from '../../pipeline/compiled.ts';
import { NO_READS } from '../../pipeline/reads.ts';
import type { LakeView } from '../lake-view.ts';
import { definitionsOf, enterEmptyScope } from '../scope.ts';

export interface ColumnRow {
  tableName: string;
  position: number;
  name: string;
  type: string;
  description?: string;
  sensitive?: boolean;
  /** The columns, of the tables and views that it reads directly, whose values flow into it. */
  from: { table: string; column: string }[];
}

export async function columnRows(
  workspace: Workspace,
  { release, pipeline }: LakeView,
): Promise<ColumnRow[]> {
  if (!release || !pipeline) return [];
  const params = [...Object.keys(pipeline.params), 'process_date'];
  const scope = {
    ...definitionsOf({ ...NO_READS, macros: pipeline.macros, params }, { ...release, pipeline }),
    // A view stands as a table here, so that lineage stops at it.
    tables: Object.fromEntries(
      pipeline.tables.map(({ name, columns }) => [name, { columns, files: [] }]),
    ),
  };
  return workspace.session(async (session) => {
    await enterEmptyScope(session, scope);
    const lineages = new Map<string | null, ColumnLineage[]>();
    const rows = new Map<string, ColumnRow>();
    for (const table of pipeline.tables) {
      if (hasSql(table)) lineages.set(table.name, columnLineage(await readTable(session, table)));
      const isQuarantine = table.kind === 'quarantine';
      const lineage = lineages.get(isQuarantine ? table.owner : table.name) ?? [];
      for (const [index, { name, type, description, sensitive }] of table.columns.entries()) {
        const isOwn = isQuarantine && name === REASONS.name;
        const { from = [], isUnchanged } = lineage.find((one) => !isOwn && one.name === name) ?? {};
        const origin = isUnchanged ? rows.get(`${from[0]?.table}.${from[0]?.column}`) : undefined;
        rows.set(`${table.name}.${name}`, {
          tableName: table.name,
          position: index + 1,
          name,
          type,
          description: description ?? origin?.description,
          sensitive,
          from: from.map(({ table: input, column }) => ({ table: input, column })),
        });
      }
    }
    return [...rows.values()];
  });
}
