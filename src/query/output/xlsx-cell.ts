import type { Column } from '../../duckdb/session.ts';
import { CrisolError } from '../../errors.ts';
import { DAY_MS } from '../../periods.ts';
import { isNumeric } from '../result.ts';

/**
 * In the order of their indexes, by which cells name them. `quotePrefix` keeps text from turning
 * formula on an edit.
 */
export const CELL_STYLES = {
  plain: '',
  header: 'fontId="1" applyFont="1" quotePrefix="1"',
  literal: 'quotePrefix="1"',
  date: 'numFmtId="164" applyNumberFormat="1"',
  timestamp: 'numFmtId="165" applyNumberFormat="1"',
  whole: 'numFmtId="1" applyNumberFormat="1"',
  cents: 'numFmtId="2" applyNumberFormat="1"',
};
type Style = keyof typeof CELL_STYLES;
const STYLE_NAMES = Object.keys(CELL_STYLES);

const MAX_TEXT = 32_767;
const EXACT_DIGITS = 15;

const EPOCH = Date.UTC(1899, 11, 30);
/** Excel takes 1900 for a leap year, so its day numbers are off before this. */
const FIRST_DAY = Date.UTC(1900, 2, 1);

/**
 * Writes a column's values, as DuckDB spells them, as cells. A value that Excel cannot hold exactly
 * goes as text.
 */
export function cellWriter(column: Column): (reference: string, value: string) => string {
  const { name, type } = column;
  const text = (reference: string, value: string): string => {
    if (value.length > MAX_TEXT) {
      throw new CrisolError(
        `A value of "${name}" has ${value.length} characters, and an Excel cell holds ` +
          `${MAX_TEXT}. Write CSV or Parquet instead.`,
      );
    }
    return textCell(reference, value, /^[=+@-]/.test(value) ? 'literal' : 'plain');
  };
  if (type === 'BOOLEAN')
    return (reference, value) => `<c r="${reference}" t="b"><v>${Number(value === 'true')}</v></c>`;
  const [style, numberOf] = numberForm(column) ?? [];
  if (!style || !numberOf) return text;
  return (reference, value) => {
    const number = numberOf(value);
    return number === undefined
      ? text(reference, value)
      : `<c r="${reference}"${styled(style)}><v>${number}</v></c>`;
  };
}

export function textCell(reference: string, value: string, style: Style): string {
  return (
    `<c r="${reference}"${styled(style)} t="inlineStr"><is><t ` +
    `xml:space="preserve">${xmlText(value)}</t></is></c>`
  );
}

/**
 * XML has no control characters, so the format spells them `_x000D_`, and must escape text that
 * looks like that.
 */
function xmlText(text: string): string {
  return text
    .replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`)
    .replace(
      /_(?=x[\dA-Fa-f]{4}_)|[^\t\n -\uFFFD]/g,
      (character) => `_x${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}_`,
    );
}

function numberForm(
  column: Column,
): [Style, (value: string) => string | number | undefined] | undefined {
  const { type } = column;
  if (type === 'DATE') return ['date', serialDay];
  if (/^TIMESTAMP[^\]]*$/.test(type)) return ['timestamp', serialDay];
  if (type === 'DOUBLE' || type === 'FLOAT')
    return ['plain', (value) => (Number.isFinite(Number(value)) ? value : undefined)];
  if (!isNumeric(column)) return undefined;
  const style = type.includes('INT') ? 'whole' : type.endsWith(',2)') ? 'cents' : 'plain';
  return [style, (value) => (significantDigits(value) <= EXACT_DIGITS ? value : undefined)];
}

function significantDigits(number: string): number {
  return (number.includes('.') ? number.replace(/0+$/, '') : number)
    .replace(/\D/g, '')
    .replace(/^0+/, '').length;
}

/** Excel's times end at milliseconds. */
function serialDay(value: string): number | undefined {
  const [, day, time = '00:00:00'] =
    /^(\d{4}-\d\d-\d\d)(?: ([\d:]{8}(?:\.\d{1,3})?)(?:\+00)?)?$/.exec(value) ?? [];
  const at = Date.parse(`${day}T${time}Z`);
  return day && at >= FIRST_DAY ? (at - EPOCH) / DAY_MS : undefined;
}

function styled(style: Style): string {
  return style === 'plain' ? '' : ` s="${STYLE_NAMES.indexOf(style)}"`;
}
