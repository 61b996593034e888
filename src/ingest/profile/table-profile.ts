import { dateInName } from '../cells/conventions.ts';
import { pointIsCustomIn, type ReadContext, type Table } from '../formats/format.ts';
import { dotted, headerIdentity } from '../read/headers.ts';
import { RowClassifier } from '../read/row-classifier.ts';
import { ColumnSurvey } from './column-survey.ts';

/** One text file, sheet, zip entry or array of JSON records, and what its cells could be. */
export interface TableProfile extends Pick<Table, 'format' | 'entry' | 'sheet' | 'records'> {
  /** The options that it had to be read with. */
  read: Pick<ReadContext['read'], 'encoding'>;
  /** The same for tables that have the same headers, however they are spelt and ordered. */
  shape: string;
  rows: number;
  delimiter?: string;
  pointIsCustom: boolean;
  nameDate: string | null;
  surveys: ColumnSurvey[];
}

export async function profileTable(
  table: Table,
  path: string,
  context: ReadContext,
): Promise<TableProfile> {
  const { matcher, read } = context;
  const byPlace: ColumnSurvey[] = [];
  const surveyNewHeaders = (): void => {
    for (const header of table.headers.slice(byPlace.length)) {
      const declared = matcher.columns[matcher.columnsFor(header, table.keyed)[0] ?? -1];
      const survey = new ColumnSurvey(declared?.name ?? header);
      if (declared?.path) survey.origin = { path: declared.path };
      byPlace.push(survey);
    }
  };
  let rows = 0;
  const classifier = new RowClassifier(table, context, {
    skip() {},
    take(row) {
      const { cells, problem } = row;
      if (problem) return;
      if (byPlace.length < table.headers.length) surveyNewHeaders();
      for (let place = 0; place < byPlace.length; place++) byPlace[place]?.add(cells[place]);
      rows++;
    },
  });
  for await (const batch of table.rows()) for (const row of batch) classifier.add(row);
  classifier.end();
  surveyNewHeaders();
  const surveys = byPlace;
  const headers = surveys.map(({ header }) => headerIdentity(dotted(header)));
  const { format, entry, sheet, records } = table;
  return {
    format,
    entry,
    sheet,
    records,
    read: { encoding: read.encoding },
    shape: [...new Set(headers.filter(Boolean))].sort().join(),
    rows,
    delimiter: table.csv?.delimiter,
    pointIsCustom: pointIsCustomIn(table),
    nameDate: dateInName(entry ?? '') ?? dateInName(path),
    surveys,
  };
}
