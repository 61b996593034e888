// Each faster way to read must give what the general way gives.
import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ColumnCaster } from '../../src/ingest/cells/column-caster.ts';
import { readFiles, sourceOf } from './read-files.ts';
import { rowXml, workbookOf } from './workbook.ts';

test.each(['integer', 'decimal(6,2)', 'decimal(38,9)', 'date', 'timestamp'])(
  'a standard %s is cast as one with a space before it is',
  (type) => {
    const [column] = sourceOf({ value: type }).columns;
    const cast = (cell) =>
      new ColumnCaster(column, { nulls: new Set(), assumed: {}, pointIsCustom: true }).cast(cell);
    const day = '(0999|1900|2024|2025)-(0[0-4]|1[1-3])-(0[01]|2[89]|3[0-2])';
    const clock = String.raw`[T ](00|23|24):(00|59|60):(00|59|60)(\.[05]{1,10})?Z?`;
    const isMoment = type === 'date' || type === 'timestamp';
    const form = isMoment ? `^${day}(${clock})?$` : String.raw`^-?[019]{1,20}(\.[05]{1,10})?$`;
    fc.assert(
      fc.property(fc.stringMatching(new RegExp(form)), fc.boolean(), (text, isTyped) => {
        const kind = isMoment ? 'moment' : 'number';
        const cellOf = (written) => (isTyped ? { kind, text: written } : written);
        expect(cast(cellOf(text))).toEqual(cast(cellOf(` ${text}`)));
      }),
      { numRuns: 2000 },
    );
  },
);

test("a sheet's simple rows are read as the XML parser reads them", async () => {
  const cells = [
    ['><v>1.5</v></c>', '1.5'],
    [' s="1"><v>45000</v></c>', '2023-03-15'],
    [' t="s"><v>0</v></c>', 'a & b'],
    [' t="str"><v>&lt;_x000D_</v></c>', '<\r'],
    [' t="b"><v>1</v></c>', 'TRUE'],
    [' t="inlineStr"><is><t xml:space="preserve"> é&amp;</t></is></c>', ' é&'],
    [' t="inlineStr"><is><t><![CDATA[</row>]]></t></is></c>', '</row>'],
    [' t="inlineStr"><is><r><t>a</t></r><r><t>b</t></r></is></c>', 'ab'],
    ['><f>1+1</f><v>2</v></c>', '2'],
    [' s="1"/>', null],
  ];
  const all = Array.from({ length: 3000 }, (_, at) => cells[at % cells.length]);
  // The patterns take only double quotes.
  for (const quote of ['"', "'"]) {
    const rows = all.map(([xml], at) => {
      const line = at + 2;
      return `<row r=${quote}${line}${quote}><c r="A${line}"${xml}<c r="C${line}"><v>${at}</v></c></row>`;
    });
    const header = rowXml(['value', null, 'id']);
    const sheet = Readable.from([Buffer.from(`<worksheet>${header}${rows.join('')}</worksheet>`)]);
    const strings = '<sst><si><t>a &amp; b</t></si></sst>';
    const file = await workbookOf({ A: sheet }, { formats: ['yyyy-mm-dd'], strings });
    const read = await readFiles(sourceOf({ id: 'integer', value: 'text' }), { file });
    expect(await read.values()).toEqual(all.map(([, value], at) => [String(at), value]));
  }
});
