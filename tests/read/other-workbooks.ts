// Builds small .xlsb and .ods files from their records and their XML.
import { zipOf } from './workbook.ts';

export const words = (...values) => Buffer.from(new Uint32Array(values).buffer);
export const wide = (text) => Buffer.concat([words(text.length), Buffer.from(text, 'utf16le')]);

export function record(type, ...parts) {
  const data = Buffer.concat(parts);
  const number = (value) => (value < 128 ? [value] : [(value & 127) | 128, value >> 7]);
  return Buffer.concat([Buffer.from([...number(type), ...number(data.length)]), data]);
}

/** It counts days from 1904, style 1 is a date, and only the first sheet is visible. */
export function binaryWorkbookOf(sheets, strings) {
  const names = Object.keys(sheets);
  const relation = (id, type) => `<Relationship Id="${id}" Type="a/${type}" Target="${id}.bin"/>`;
  return zipOf({
    'xl/workbook.bin': Buffer.concat([
      record(153, words(1)),
      ...names.map((name, at) => record(156, words(at && 1, at), wide(name), wide(name))),
    ]),
    'xl/_rels/workbook.bin.rels': `<Relationships>
      ${names.map((name) => relation(name, 'worksheet')).join('')}
      ${relation('styles', 'styles')}${relation('strings', 'sharedStrings')}</Relationships>`,
    'xl/styles.bin': Buffer.concat([
      record(617),
      record(47, words(0)),
      record(47, words(14 << 16)),
    ]),
    'xl/strings.bin': Buffer.concat(strings.map((text) => record(19, Buffer.of(0), wide(text)))),
    ...Object.fromEntries(names.map((name) => [`xl/${name}.bin`, Buffer.concat(sheets[name])])),
  });
}

export function odsOf(rowsXml, manifestXml = '') {
  return zipOf({
    mimetype: 'application/vnd.oasis.opendocument.spreadsheet',
    'META-INF/manifest.xml': `<manifest:manifest>${manifestXml}</manifest:manifest>`,
    'content.xml': `<office:document-content><office:spreadsheet>
      <table:table table:name="A">${rowsXml}</table:table>
    </office:spreadsheet></office:document-content>`,
  });
}
