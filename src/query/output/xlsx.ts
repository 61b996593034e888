// Writes the workbook's XML itself, so that a million rows stream through a page at a time, and a
// decimal goes into its cell as DuckDB's digits without becoming a JavaScript number.
import { createWriteStream } from 'node:fs';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { ZipFile } from 'yazl';
import { sql } from '../../duckdb/sql.ts';
import { CrisolError } from '../../errors.ts';
import { asText, type Result } from '../result.ts';
import { CELL_STYLES, cellWriter, textCell } from './xlsx-cell.ts';

const [MAX_ROWS, MAX_COLUMNS, MAX_SHEET_NAME] = [1_048_576, 16_384, 31];
const XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';
const SCHEMAS = 'http://schemas.openxmlformats.org';
const MAIN = `xmlns="${SCHEMAS}/spreadsheetml/2006/main"`;
const RELATIONS = `${SCHEMAS}/officeDocument/2006/relationships`;
const SHEET = 'xl/worksheets/sheet1.xml';

/**
 * Writes a result as a workbook of one sheet, a page at a time. `title` is a table's name, or the
 * like.
 */
export async function writeXlsx(result: Result, path: string, title: string): Promise<void> {
  if (result.rowCount >= MAX_ROWS || result.columns.length > MAX_COLUMNS) {
    throw new CrisolError(
      `${result.rowCount} rows of ${result.columns.length} columns do not fit an Excel ` +
        'sheet, which holds ' +
        `${MAX_ROWS - 1} rows under its header and ${MAX_COLUMNS} columns. ` +
        'Write CSV or Parquet instead, or select less.',
    );
  }
  const zip = new ZipFile();
  const output = zip.outputStream as Readable;
  const fail = (error: Error): void => void output.destroy(error);
  zip.on('error', fail);
  for (const [name, xml] of Object.entries(fixedParts(title.slice(0, MAX_SHEET_NAME)))) {
    zip.addBuffer(Buffer.from(XML + xml), name);
  }
  zip.addReadStream(
    Readable.from(sheetXml(result), { objectMode: false }).on('error', fail),
    SHEET,
    {
      compressionLevel: 3,
    },
  );
  zip.end();
  await pipeline(output, createWriteStream(path));
}

async function* sheetXml(result: Result): AsyncGenerator<string> {
  const letters = result.columns.map((_, index) => columnLetters(index));
  const writers = result.columns.map(cellWriter);
  const header = result.columns.map(({ name }, index) =>
    textCell(`${letters[index]}1`, name, 'header'),
  );
  yield `${XML}<worksheet ${MAIN}><dimension ref="A1:${letters.at(-1)}${result.rowCount + 1}"/>` +
    '<sheetViews><sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" ' +
    'state="frozen"/></sheetView></sheetViews>' +
    `<cols>${await columnWidths(result)}</cols><sheetData><row r="1">${header.join('')}</row>`;
  let number = 1;
  for await (const rows of result.textPages()) {
    yield rows
      .map((row) => {
        number++;
        const cells = row.map((value, at) =>
          value === null ? '' : writers[at]?.(`${letters[at]}${number}`, value),
        );
        return `<row r="${number}">${cells.join('')}</row>`;
      })
      .join('');
  }
  yield '</sheetData></worksheet>';
}

/** Excel shows a number or date that is wider than its column as ####. */
async function columnWidths(result: Result): Promise<string> {
  const longest = result.columns.map(
    (column) => sql`greatest(max(length(${asText(column)})), ${column.name.length})::INTEGER`,
  );
  const { widths } = await result.session.row<{ widths: number[] }>(
    result.select([sql`[${longest}] AS widths`]),
  );
  return widths
    .map(
      (width, index) =>
        `<col min="${index + 1}" max="${index + 1}" width="${Math.min(width + 3, 60)}" ` +
        'customWidth="1"/>',
    )
    .join('');
}

function columnLetters(index: number): string {
  return (
    (index >= 26 ? columnLetters(Math.floor(index / 26) - 1) : '') +
    String.fromCharCode(65 + (index % 26))
  );
}

function fixedParts(sheetName: string): Record<string, string> {
  const relations = (targets: Record<string, string>): string =>
    `<Relationships xmlns="${SCHEMAS}/package/2006/relationships">${Object.entries(targets)
      .map(
        ([type, target]) =>
          `<Relationship Id="${type}" Type="${RELATIONS}/${type}" Target="${target}"/>`,
      )
      .join('')}</Relationships>`;
  const part = (name: string, type: string): string =>
    `<Override PartName="/${name}" ` +
    `ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.${type}+xml"/>`;
  const font = '<sz val="11"/><name val="Calibri"/>';
  return {
    '[Content_Types].xml':
      `<Types xmlns="${SCHEMAS}/package/2006/content-types">` +
      '<Default Extension="rels" ' +
      'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>' +
      '<Default Extension="xml" ContentType="application/xml"/>' +
      part('xl/workbook.xml', 'sheet.main') +
      part(SHEET, 'worksheet') +
      `${part('xl/styles.xml', 'styles')}</Types>`,
    '_rels/.rels': relations({ officeDocument: 'xl/workbook.xml' }),
    'xl/_rels/workbook.xml.rels': relations({
      worksheet: 'worksheets/sheet1.xml',
      styles: 'styles.xml',
    }),
    'xl/workbook.xml':
      `<workbook ${MAIN} xmlns:r="${RELATIONS}"><sheets><sheet name="${sheetName}" sheetId="1" ` +
      'r:id="worksheet"/></sheets></workbook>',
    'xl/styles.xml':
      `<styleSheet ${MAIN}><numFmts><numFmt numFmtId="164" formatCode="yyyy-mm-dd"/>` +
      '<numFmt numFmtId="165" formatCode="yyyy-mm-dd hh:mm:ss"/></numFmts>' +
      `<fonts><font>${font}</font><font><b/>${font}</font></fonts>` +
      '<fills><fill><patternFill patternType="none"/></fill><fill><patternFill ' +
      'patternType="gray125"/></fill></fills>' +
      '<borders><border/></borders><cellStyleXfs><xf/></cellStyleXfs>' +
      `<cellXfs>${Object.values(CELL_STYLES)
        .map((style) => `<xf ${style}/>`)
        .join('')}</cellXfs>` +
      '<cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>',
  };
}
