import type { CompiledSource } from '../../pipeline/declare/source.ts';
import type { Conventions } from '../cells/conventions.ts';
import { placeOf, type Row, type Table } from '../formats/format.ts';
import type { HeaderMatcher } from '../read/headers.ts';
import { marksOf } from '../read/reports/survey.ts';
import type { StoredFile } from '../read/specs.ts';
import { TableLoader } from '../read/table-loader.ts';
import { conventionsOf } from '../read/verdict.ts';
import { Rejection } from '../rejection.ts';

/**
 * What reading a table decided from all of its rows, and might decide otherwise without some of
 * them.
 */
export interface FrozenReading {
  conventions: Conventions;
  /** By row number: why a row is no data, as a totals row is not. */
  marks: Map<number, Pick<Row, 'problem' | 'isNotData'>>;
}

/**
 * Reads a table as a run would, and keeps no row. Gives nothing for a table that its source
 * refuses.
 */
export async function freezeReading(
  table: Table,
  file: Pick<StoredFile, 'path' | 'fileDate' | 'ingestedAt' | 'isFormat1'>,
  source: CompiledSource,
  matcher: HeaderMatcher,
  isReport = false,
): Promise<FrozenReading | undefined> {
  const marks: FrozenReading['marks'] = new Map();
  try {
    const lineage = { file: file as StoredFile, place: placeOf(table), rowsBefore: 0 };
    const target = { source, table: '', quarantine: null, fileRows: 0 };
    const loader: TableLoader = new TableLoader(
      table,
      lineage,
      matcher,
      {
        target,
        load() {},
        refuse({ stride }, number, _line, _raw, [problem], values) {
          if (!values) marks.set(Math.ceil(number / stride), { problem, isNotData: true });
        },
      },
      { marks: await marksOf(table, { read: source.read, matcher }, isReport) },
    );
    for await (const rows of table.rows()) for (const row of rows) loader.add(row);
    loader.end();
    if (loader.report.needsSurvey) return await freezeReading(table, file, source, matcher, true);
    return {
      conventions: { ...conventionsOf(loader.report, file, source), ...table.frozen },
      marks,
    };
  } catch (error) {
    if (!(error instanceof Rejection)) throw error;
    return undefined;
  }
}
