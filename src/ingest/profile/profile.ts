// Reads sample files with no declaration, for `init`. A file is first read as it is. What that
// shows may call for options (an encoding, another layout of the header, the records nested in its
// records), and the tables concerned are then read again with those.
import { basename } from 'node:path';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { isIdentifier } from '../../pipeline/declare/identifier.ts';
import { ReadOptions, SourceColumn } from '../../pipeline/declare/source.ts';
import { toSnakeCase } from '../../pipeline/names.ts';
import type { DeclaredColumn } from '../cells/column-caster.ts';
import { type Bytes, fileBytes } from '../formats/bytes.ts';
import { EncodingRejection } from '../formats/encoding.ts';
import { isReport, placeOf, type ReadContext, type Row, type Table } from '../formats/format.ts';
import { openTables } from '../formats/open-tables.ts';
import { LIMITS, UnpackBudget } from '../limits.ts';
import { dotted, HeaderMatcher, NESTING } from '../read/headers.ts';
import { Rejection } from '../rejection.ts';
import { guessLayout, type Layout } from './layout.ts';
import { profileTable, type TableProfile } from './table-profile.ts';

export { type ColumnProposal, mergeProfiles } from './merge-profiles.ts';
export type { TableProfile };

export interface FileProfile {
  path: string;
  /** One for each visible sheet, zip entry or array of records; none if the file cannot be read. */
  tables: TableProfile[];
  /** Why it cannot be read. */
  problem?: string;
}

/** Reads the whole of each sample. `mergeProfiles` makes a declaration from any of the tables. */
export async function profileFiles(
  workspace: Workspace,
  localPaths: readonly string[],
): Promise<FileProfile[]> {
  const profiles: FileProfile[] = [];
  for (const path of localPaths) {
    const sample = { workspace, path, bytes: fileBytes(path) };
    try {
      const tables = await profileSample(sample).catch((error: unknown) => {
        if (!(error instanceof EncodingRejection)) throw error;
        return profileSample({ ...sample, encoding: error.likely });
      });
      profiles.push({ path, tables });
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      profiles.push({ path, tables: [], problem: error.message });
    }
  }
  return profiles;
}

interface Sample {
  workspace: Workspace;
  path: string;
  bytes: Bytes;
  encoding?: string;
}

async function profileSample(sample: Sample): Promise<TableProfile[]> {
  const asItIs = await profileWith(sample, {});
  const layouts = await layoutsOf(sample, asItIs);
  const profiles: TableProfile[] = [];
  for (const profile of asItIs) {
    const { width = 0, periods, ...read } = layouts.get(placeOf(profile)) ?? {};
    if (!width && !periods && !read.headerRow) profiles.push(profile);
    else {
      const columns = Array.from({ length: width }, (_, at) => textColumn(`column_${at + 1}`));
      const { sheet } = profile;
      profiles.push(...(await profileWith(sample, { ...read, sheet }, columns, profile, periods)));
    }
    profiles.push(...(await nestedIn(sample, profile)));
  }
  return profiles;
}

/** The file's tables, or the one that is in the place of `only`. */
async function profileWith(
  sample: Sample,
  read: Partial<ReadOptions>,
  columns: DeclaredColumn[] = [],
  only?: TableProfile,
  periods?: number[],
): Promise<TableProfile[]> {
  const profiles: TableProfile[] = [];
  await eachTable(sample, read, columns, async (table, context) => {
    if (!only || placeOf(table) === placeOf(only))
      profiles.push(await profileTable(table, sample.path, context, periods));
  });
  return profiles;
}

/** By the place of each report. Read with no header, its rows come from the very top. */
async function layoutsOf(
  sample: Sample,
  profiles: readonly TableProfile[],
): Promise<Map<string | null, Layout>> {
  const layouts = new Map<string | null, Layout>();
  if (!profiles.some(isReport)) return layouts;
  const read = { header: false, delimiter: profiles[0]?.delimiter || '\t' };
  await eachTable(sample, read, [textColumn('column_1')], async (table) => {
    if (!isReport(table)) return;
    const top: Row[] = [];
    for await (const rows of table.rows()) {
      // `headerRow` counts records, and one may take several lines.
      top.push(...rows.map((row) => ({ ...row, line: row.number })));
      if (top.length >= LIMITS.titleRows) break;
    }
    layouts.set(placeOf(table), guessLayout(top.slice(0, LIMITS.titleRows)));
  });
  return layouts;
}

/** The records in a JSON table's arrays, each with the identifier of the record around it. */
async function nestedIn(sample: Sample, parent: TableProfile): Promise<TableProfile[]> {
  if (parent.format !== 'json') return [];
  const own = parent.surveys.filter(({ origin }) => !origin);
  const nameOf = (header: string): string => toSnakeCase(dotted(header));
  const key = own.find(({ header }) => isIdentifier({ name: nameOf(header), type: 'text' }));
  const [fileWord = 'parent'] = /^[a-z]+/.exec(toSnakeCase(basename(sample.path))) ?? [];
  const owner = (toSnakeCase(parent.records?.split('.').at(-1) ?? '') || fileWord).replace(
    /s$/,
    '',
  );
  const profiles: TableProfile[] = [];
  for (const { header } of own.filter(({ hasRecords }) => hasRecords)) {
    const records = [parent.records, parent.records !== undefined && '*', dotted(header)];
    const name = nameOf(key?.header ?? '');
    const column = key && {
      ...textColumn(
        name.includes('_') && !key.header.includes(NESTING) ? name : `${owner}_${name}`,
      ),
      path: `../${dotted(key.header)}`,
    };
    const read = { records: records.filter(Boolean).join('.') };
    for (const child of await profileWith(sample, read, column ? [column] : [], parent))
      profiles.push(child, ...(await nestedIn(sample, child)));
  }
  return profiles;
}

function eachTable(
  { workspace, bytes, encoding }: Sample,
  options: Partial<ReadOptions>,
  columns: DeclaredColumn[],
  visit: (table: Table, context: ReadContext) => Promise<void>,
): Promise<void> {
  return workspace.withScratch(async (scratch) => {
    const read = ReadOptions.parse({ ...options, encoding });
    const budget = new UnpackBudget(bytes.size);
    const context = { read, matcher: new HeaderMatcher(columns, read), workspace, scratch, budget };
    for await (const table of openTables(bytes, context)) await visit(table, context);
  });
}

function textColumn(name: string): DeclaredColumn {
  return { name, ...SourceColumn.parse({ type: 'text' }) };
}
