// Finding totals takes a pass over every row in JavaScript, which a clean CSV must not pay for. So
// a CSV of any size is first judged by its edges: a report starts or ends with a total, or ends in
// notes. Only then is it surveyed, before it is loaded, and the survey's list of the rows that are
// no data is all that the loader needs, on the fast path and in any range.
import { isBlank, textOf } from '../../cells/cell.ts';
import type { CsvBody } from '../../formats/csv/csv-body.ts';
import { rowAt } from '../../formats/csv/csv-records.ts';
import { CsvScanner } from '../../formats/csv/csv-scanner.ts';
import { isReport, type ReadContext, type Row, type Table } from '../../formats/format.ts';
import { RowClassifier } from '../row-classifier.ts';
import {
  type Line,
  lacks,
  lineOf,
  mayBeTotal,
  plus,
  type Sums,
  sharesSerial,
  sumsAt,
} from './line.ts';
import type { Marks } from './marks.ts';
import { mayBeNote } from './report-reader.ts';
import { matchOf } from './sum-match.ts';
import { isLabelledTotal } from './total-label.ts';

type Context = Pick<ReadContext, 'read' | 'matcher'>;

/** A table this small is always surveyed. */
const SMALL_BYTES = 2 ** 14;
/** An edge is a row for each of these many bytes of the table, within `EDGE_ROWS`. */
const BYTES_PER_EDGE_ROW = 2 ** 15;
const EDGE_ROWS = { least: 16, most: 1000 };
/** A grand total may stand beyond a subtotal, and a line of averages beyond that. */
const OUTER_ROWS = 3;
/** A date with a time of day marks an event. Totals, which cover a period, have none. */
const MOMENT = /^\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T](?!0?0:00)\d\d?:\d\d/;

export class Survey {
  private readonly marks: Marks = [];
  private readonly classifier: RowClassifier;

  constructor(table: Table, context: Context) {
    this.classifier = new RowClassifier(table, context, {
      skip() {},
      take: ({ number }, verdict) => {
        if (!verdict) return;
        const run = this.marks.at(-1);
        if (run?.verdict === verdict && run.last === number - 1) run.last = number;
        else this.marks.push({ first: number, last: number, verdict });
      },
    });
  }

  /** Takes the table, or each of its ranges in turn. */
  async read(table: Table): Promise<void> {
    for await (const rows of table.rows()) for (const row of rows) this.classifier.add(row);
  }

  end(): Marks {
    this.classifier.end();
    return this.marks.sort((a, b) => a.first - b.first);
  }
}

/** Surveys a whole CSV if it looks like a report, or is known to be one. Other tables need none. */
export async function marksOf(
  table: Table,
  context: Context,
  isKnownReport = false,
): Promise<Marks | undefined> {
  if (!table.csv) return undefined;
  if (!isReport(table)) return [];
  if (!isKnownReport && !looksLikeReport(table.csv)) return undefined;
  const survey = new Survey(table, context);
  await survey.read(table);
  return survey.end();
}

/** For a table of `tableBytes`, of which `body` may be a range that has only one edge, or none. */
export function looksLikeReport(
  body: CsvBody,
  tableBytes = body.bytes.size,
  { hasTop, hasBottom } = { hasTop: true, hasBottom: true },
): boolean {
  if (tableBytes <= SMALL_BYTES) return true;
  if (!hasTop && !hasBottom) return false;
  const { bytes } = body;
  const wanted = Math.ceil(tableBytes / BYTES_PER_EDGE_ROW);
  const count = Math.min(Math.max(wanted, EDGE_ROWS.least), EDGE_ROWS.most);
  const edge = (atTop: boolean, count: number, length = count * 128): Row[] => {
    const isAll = length >= bytes.size;
    const start = atTop || isAll ? 0 : bytes.size - length;
    const chunk = bytes.read(start, start + length);
    const scanner = new CsvScanner(chunk, isAll || !atTop, body, body.headers.length);
    const rows: Row[] = [];
    while (scanner.next(body.firstLine)) rows.push(rowAt(scanner, body, 0, 0));
    // The bottom starts in the middle of a record.
    const filled = rows.slice(start ? 1 : 0).filter(({ cells }) => !cells.every(isBlank));
    if (filled.length < count && !isAll) return edge(atTop, count, length * 2);
    return (atTop ? filled : filled.reverse()).slice(0, count);
  };
  const showsReport = (atTop: boolean): boolean => {
    const outer = edge(atTop, OUTER_ROWS);
    if (outer.length === OUTER_ROWS && outer.every(isEvent)) return false;
    const rows = edge(atTop, count);
    // A range that is shorter than an edge cannot tell.
    if (rows.length < count || rows.some(isLabelledTotal)) return true;
    return (!atTop && endsInNote(rows)) || hasTotalOutside(rows);
  };
  return (hasTop && showsReport(true)) || (hasBottom && showsReport(false));
}

const isEvent = ({ cells }: Row): boolean => cells.some((cell) => MOMENT.test(textOf(cell)));

/** `rows` run from the edge inwards. */
function endsInNote(rows: readonly Row[]): boolean {
  const [last, inner] = [rows[0], rows.at(-1)].map((row) => lineOf(row as Row)) as [Line, Line];
  const isText = (line: Line): boolean => !line.kinds.includes('figure');
  return mayBeNote(last, inner) || (isText(last) && !isText(inner));
}

function hasTotalOutside(rows: readonly Row[]): boolean {
  const outer = rows.slice(0, OUTER_ROWS + 1).map(lineOf);
  return outer.slice(0, -1).some((line, index) => {
    const neighbour = outer[index + 1] as Line;
    // A heading may stand between a total and its group.
    if (!line.kinds.includes('figure')) return false;
    if (mayBeNote(neighbour, line)) return true;
    if (sharesSerial(line, neighbour)) return false;
    return mayBeTotal(line, neighbour) && standsOut(line, rows.slice(index + 1).map(lineOf));
  });
}

/** Whether a line adds up the nearest of `others`, or could add up more rows than are in sight. */
function standsOut(line: Line, others: readonly Line[]): boolean {
  const neighbour = others[0] as Line;
  const isSparse = lacks(line, neighbour);
  let sums: Sums = [];
  for (const other of others) {
    sums = plus(sums, other.sums);
    const {
      addends = 0,
      strength = 0,
      hasId,
    } = matchOf(line, sums, { neighbour, isSparse, scale: sums }) ?? {};
    if (addends > 1 && strength >= (isSparse ? 1 : 2) + (hasId ? 3 : 0)) return true;
  }
  const lacksName = neighbour.kinds.some((kind, place) => {
    const isFuller = ({ kinds }: Line): boolean => (kinds[place] ?? 'blank') !== 'blank';
    const usually = others.filter(isFuller).length * 2 > others.length;
    const hasWordsForDate = kind === 'date' && line.kinds[place] === 'words';
    return (
      hasWordsForDate ||
      (kind !== 'blank' && (kind !== 'figure' || !place) && usually && !isFuller(line))
    );
  });
  const figures = line.kinds.flatMap((_, place) => (line.sums[sumsAt(place)] ? sumsAt(place) : []));
  const large = figures.filter((at) => Math.abs(line.sums[at] ?? 0) >= Math.abs(sums[at] || NaN));
  return lacksName || (large.length > 0 && large.length * 3 >= figures.length);
}
