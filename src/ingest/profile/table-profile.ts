import { isBlank } from '../cells/cell.ts';
import { dateInName } from '../cells/conventions.ts';
import {
  isReport,
  pointIsCustomIn,
  type ReadContext,
  type Row,
  type Table,
} from '../formats/format.ts';
import { dotted, headerIdentity } from '../read/headers.ts';
import { RowClassifier } from '../read/row-classifier.ts';
import { ColumnSurvey } from './column-survey.ts';
import { groupLabelCount } from './group-labels.ts';

/** One text file, sheet, zip entry or array of JSON records, and what its cells could be. */
export interface TableProfile extends Pick<Table, 'format' | 'entry' | 'sheet' | 'records'> {
  /** The options that it had to be read with. */
  read: Pick<ReadContext['read'], 'encoding' | 'header' | 'headerRow'>;
  /** The same for tables that have the same headers, however they are spelt and ordered. */
  shape: string;
  rows: number;
  delimiter?: string;
  pointIsCustom: boolean;
  nameDate: string | null;
  surveys: ColumnSurvey[];
}

const ROWS_FOR_GROUPS = 1000;

/**
 * The cells under the headers at `periods` are surveyed as one column, and those headers as one.
 */
export async function profileTable(
  table: Table,
  path: string,
  context: ReadContext,
  periods: readonly number[] = [],
): Promise<TableProfile> {
  const { matcher, read } = context;
  const unpivoted = periods.length
    ? unpivotSurveys(periods.map((at) => table.headers[at] ?? ''))
    : [];
  const byPlace: ColumnSurvey[] = [];
  const surveyNewHeaders = (): void => {
    for (const header of table.headers.slice(byPlace.length)) {
      const declared = matcher.columns[matcher.columnsFor(header, table.keyed)[0] ?? -1];
      const survey = new ColumnSurvey(declared?.name ?? header);
      if (declared?.path) survey.origin = { path: declared.path };
      byPlace.push((periods.includes(byPlace.length) && unpivoted[1]) || survey);
    }
  };
  let rows = 0;
  const first: Row[] = [];
  const classifier = new RowClassifier(table, context, {
    skip() {},
    take(row) {
      const { cells, problem } = row;
      if (problem) return;
      if (first.length < ROWS_FOR_GROUPS) first.push(row);
      if (byPlace.length < table.headers.length) surveyNewHeaders();
      for (let place = 0; place < byPlace.length; place++) byPlace[place]?.add(cells[place]);
      const filled = periods.filter((place) => !isBlank(cells[place]));
      for (const place of filled) unpivoted[0]?.add(table.headers[place]);
      rows += periods.length ? filled.length : 1;
    },
  });
  for await (const batch of table.rows()) for (const row of batch) classifier.add(row);
  classifier.end();
  surveyNewHeaders();
  if (isReport(table)) {
    const cells = first.sort((a, b) => a.number - b.number).map((row) => row.cells);
    for (const survey of byPlace.slice(0, groupLabelCount(cells, byPlace)))
      survey.isGroupLabel = !survey.origin;
  }
  const surveys = [...byPlace.filter((survey) => !unpivoted.includes(survey)), ...unpivoted];
  const headers = surveys.map(({ header }) => headerIdentity(dotted(header)));
  const { format, entry, sheet, records } = table;
  return {
    format,
    entry,
    sheet,
    records,
    read: { encoding: read.encoding, header: read.header, headerRow: read.headerRow },
    shape: [...new Set(headers.filter(Boolean))].sort().join(),
    rows,
    delimiter: table.csv?.delimiter,
    pointIsCustom: pointIsCustomIn(table),
    nameDate: dateInName(entry ?? '') ?? dateInName(path),
    surveys,
  };
}

function unpivotSurveys(headers: readonly string[]): ColumnSurvey[] {
  const areYears = headers.every((header) => /^\d{4}$/.test(header.trim()));
  const [name, value] = [new ColumnSurvey(areYears ? 'year' : 'period'), new ColumnSurvey('value')];
  name.origin = { unpivot: 'name' };
  value.origin = { unpivot: 'value' };
  return [name, value];
}
