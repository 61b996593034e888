import { createHash } from 'node:crypto';
import { afterAll } from 'vitest';
import { sql, verbatim } from '../../src/duckdb/sql.ts';
import { planReads, READ_TASKS } from '../../src/ingest/read/plan-reads.ts';
import { readDataFiles } from '../../src/lake/tables/data-files.ts';
import { Workspace } from '../../src/lake/tasks/workspace.ts';
import { bronzeColumns, bronzeQuarantineColumns } from '../../src/pipeline/bronze-columns.ts';
import { ReadOptions, SourceColumn } from '../../src/pipeline/declare/source.ts';
import { FolderStore } from '../../src/storage/folder/folder-store.ts';
import { tempFolder } from '../support/project.ts';

export const workspace = new Workspace(new FolderStore(tempFolder()));
afterAll(() => workspace.close());
let stored = 0;

/** `columns` maps each name to a type, or to a column's declaration. */
export function sourceOf(columns, options = {}) {
  return {
    name: 'things',
    match: [],
    parts: [],
    mode: 'append',
    snapshotBy: [],
    onSameName: 'replace',
    columns: Object.entries(columns).map(([name, type]) => ({
      name,
      ...SourceColumn.parse(typeof type === 'string' ? { type } : type),
    })),
    read: ReadOptions.parse(options),
  };
}

/** Plans and runs the reading of some files, passing specs and results through JSON as the engine does. */
export async function readFiles(
  source,
  contents,
  { splitBytes = 2 ** 28, exhausts = () => false, on = workspace, isFormat1 = false } = {},
) {
  const files = [];
  for (const [path, content] of Object.entries(contents)) {
    const objectKey = `archive/${stored++}`;
    await on.store.put(objectKey, content);
    const seq = files.length + 1;
    const lineage = { fileDate: null, parts: {}, ingestedAt: '2025-01-01T00:00:00.000Z' };
    files.push({
      seq,
      path,
      isFormat1,
      objectKey,
      bytes: Buffer.byteLength(content),
      hash: createHash('sha256').update(content).digest('hex'),
      firstOrder: `${seq}000000000000`,
      ...lineage,
    });
  }
  const sizes = { splitBytes, splitRows: 1e6, fileRows: 1e6, smallFiles: 10 };
  const planner = planReads({
    source,
    table: 'bronze.things',
    quarantine: 'quarantine.bronze_things',
    files,
    sizes,
  });
  const viaJson = (value) => JSON.parse(JSON.stringify(value));
  const tasks = [];
  let step = await planner.next([]);
  while (!step.done) {
    const outcomes = [];
    for (const task of step.value) {
      tasks.push(task);
      const kind = READ_TASKS.find(({ name }) => name === task.kind);
      if (exhausts(task)) outcomes.push({ status: 'exhausted', message: 'out of memory' });
      else
        outcomes.push({
          status: 'done',
          result: viaJson(await kind.execute(kind.spec.parse(viaJson(task.spec)), on)),
        });
    }
    step = await planner.next(outcomes);
  }
  const outcome = step.value;
  const select = async (columns, dataFiles, list, tail) => {
    const rows = readDataFiles(
      on.store,
      columns,
      dataFiles.map(({ objectKey }) => objectKey),
    );
    const query = sql`SELECT ${verbatim(list)} FROM (${rows}) t ${verbatim(tail)}`;
    return (await on.database()).session((session) => session.rows(query));
  };
  const bronze = (list, tail = '') => select(bronzeColumns(source), outcome.data, list, tail);
  return {
    ...outcome,
    tasks,
    bronze,
    accounting: outcome.files[0].accounting,
    rejection: outcome.files[0].rejection,
    /** The declared columns as text, in file order. */
    values: async () =>
      (
        await bronze(
          source.columns.map(({ name }) => `"${name}"::VARCHAR`).join(),
          'ORDER BY t._order',
        )
      ).map(Object.values),
    refused: () =>
      select(
        bronzeQuarantineColumns(source),
        outcome.quarantine,
        '_file, _sheet, _row::INT AS _row, _line::INT AS _line, _raw, _reasons',
        'ORDER BY _order',
      ),
  };
}
