import { dateInName } from '../cells/conventions.ts';
import { pointIsCustomIn, type Table } from '../formats/format.ts';
import { dotted, headerIdentity } from '../read/headers.ts';
import { RowClassifier } from '../read/row-classifier.ts';
import { ColumnSurvey } from './column-survey.ts';

/** One text file, sheet or zip entry, read with no declaration. */
export interface TableProfile extends Pick<Table, 'format' | 'entry' | 'sheet' | 'records'> {
  /** In JSON, dotted paths. */
  headers: string[];
  /** The same for tables that have the same headers, however they are spelt and ordered. */
  shape: string;
  rows: number;
  /** Rows that no declaration would load: ragged ones, and totals. */
  badRows: number;
  delimiter?: string;
  pointIsCustom: boolean;
  nameDate: string | null;
  surveys: ColumnSurvey[];
}

export async function profileTable(table: Table, path: string): Promise<TableProfile> {
  const surveys: ColumnSurvey[] = [];
  const surveyNewHeaders = (): void => {
    while (surveys.length < table.headers.length)
      surveys.push(new ColumnSurvey(table.headers[surveys.length] ?? ''));
  };
  let [rows, badRows] = [0, 0];
  const classifier = new RowClassifier(table, undefined, {
    skip() {},
    take({ cells, problem }) {
      if (problem) badRows++;
      else {
        rows++;
        surveyNewHeaders();
        for (let place = 0; place < surveys.length; place++) surveys[place]?.add(cells[place]);
      }
    },
  });
  for await (const batch of table.rows()) for (const row of batch) classifier.add(row);
  classifier.end();
  surveyNewHeaders();
  const { format, entry, sheet, records } = table;
  const headers = table.headers.map(dotted);
  return {
    format,
    entry,
    sheet,
    records,
    headers,
    shape: [...new Set(headers.map(headerIdentity).filter(Boolean))].sort().join(),
    rows,
    badRows,
    delimiter: table.csv?.delimiter,
    pointIsCustom: pointIsCustomIn(table),
    nameDate: dateInName(entry ?? '') ?? dateInName(path),
    surveys,
  };
}
