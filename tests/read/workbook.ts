import { buffer } from 'node:stream/consumers';
import yazl from 'yazl';

const MAIN = 'http://schemas.openxmlformats.org/spreadsheetml/2006/main';
const RELATIONS = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';

/** Each entry is text, bytes or a stream. */
export function zipOf(entries) {
  const zip = new yazl.ZipFile();
  for (const [name, content] of Object.entries(entries)) {
    if (content.pipe) zip.addReadStream(content, name, { compressionLevel: 1 });
    else zip.addBuffer(Buffer.from(content), name);
  }
  zip.end();
  return buffer(zip.outputStream);
}

/** A cell is text, a number, null, or `{ xml }`. */
export function rowXml(cells) {
  const cellXml = (cell) => {
    if (cell === null) return '<c/>';
    if (typeof cell === 'number') return `<c><v>${cell}</v></c>`;
    return (
      cell.xml ??
      `<c t="inlineStr"><is><t>${cell.replaceAll('&', '&amp;').replaceAll('<', '&lt;')}</t></is></c>`
    );
  };
  return `<row>${cells.map(cellXml).join('')}</row>`;
}

/** A number shown with the workbook's `formats[index]`. */
export const styled = (value, index) => ({ xml: `<c s="${index + 1}"><v>${value}</v></c>` });

/** A formula with its saved number. `attributes` go on the formula's element. */
export const formula = (text, value, attributes = '') => ({
  xml: `<c><f ${attributes}>${text}</f><v>${value}</v></c>`,
});

/** Each sheet is a list of rows, or a stream of its XML. `merges` has ranges by sheet. */
export function workbookOf(sheets, { hidden = [], formats = [], strings, merges = {} } = {}) {
  const names = Object.keys(sheets);
  const relation = (id, type, target) =>
    `<Relationship Id="${id}" Type="${RELATIONS}/${type}" Target="${target}"/>`;
  const listed = names.map(
    (name, at) =>
      `<sheet name="${name}" r:id="s${at}"${hidden.includes(name) ? ' state="hidden"' : ''}/>`,
  );
  const mergesXml = (ranges) =>
    ranges
      ? `<mergeCells>${ranges.map((ref) => `<mergeCell ref="${ref}"/>`).join('')}</mergeCells>`
      : '';
  const sheetXml = (rows, ranges) =>
    rows.pipe
      ? rows
      : `<worksheet xmlns="${MAIN}"><sheetData>${rows.map(rowXml).join('')}</sheetData>${mergesXml(ranges)}</worksheet>`;
  return zipOf({
    '[Content_Types].xml': '<Types/>',
    '_rels/.rels': `<Relationships>${relation('w', 'officeDocument', 'xl/workbook.xml')}</Relationships>`,
    'xl/workbook.xml': `<workbook xmlns="${MAIN}" xmlns:r="${RELATIONS}"><sheets>${listed.join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>
      ${names.map((_, at) => relation(`s${at}`, 'worksheet', `worksheets/${at}.xml`)).join('')}
      ${relation('f', 'styles', 'styles.xml')}${relation('t', 'sharedStrings', '/xl/sharedStrings.xml')}</Relationships>`,
    'xl/styles.xml': `<styleSheet>
      <numFmts>${formats.map((code, at) => `<numFmt numFmtId="${164 + at}" formatCode='${code}'/>`).join('')}</numFmts>
      <cellXfs><xf/>${formats.map((_, at) => `<xf numFmtId="${164 + at}"/>`).join('')}</cellXfs></styleSheet>`,
    ...(strings && { 'xl/sharedStrings.xml': strings }),
    ...Object.fromEntries(
      names.map((name, at) => [`xl/worksheets/${at}.xml`, sheetXml(sheets[name], merges[name])]),
    ),
  });
}
