import { isNullWord, textOf } from '../cells/cell.ts';
import type { ColumnCaster } from '../cells/column-caster.ts';
import { parseMoment } from '../cells/moments.ts';
import { parseNumber } from '../cells/numbers.ts';
import type { Row } from '../formats/format.ts';
import type { TableLoader } from '../read/table-loader.ts';
import type { ColumnForm } from './fast-plan.ts';
import { formatOf, formOf, isKnownFormat, type MomentForm } from './moment-forms.ts';
import { symbolOf } from './number-forms.ts';

interface SampledColumn {
  caster: ColumnCaster;
  place?: number;
  symbol?: string;
  momentForms: Set<MomentForm>;
  nullWords: Set<string>;
  previous?: string;
}

/** Of date forms, and of null words, in one column. */
const MOST_KINDS = 4;

/**
 * Learns how a table's numbers and dates are written: from its first records, and then from each
 * record that does not match the pattern.
 */
export class Sample {
  private readonly columns: SampledColumn[];

  constructor(private readonly loader: TableLoader) {
    this.columns = loader.casters.map((caster, index) => ({
      caster,
      place: loader.columns.places[index]?.[0],
      momentForms: new Set(),
      nullWords: new Set(),
    }));
  }

  /** Whether the row changes the plan. */
  add({ cells }: Row): boolean {
    let learnt = false;
    for (const column of this.columns) {
      if (column.place === undefined || column.caster.column.type === 'text') continue;
      const cell = cells[column.place];
      const text = textOf(cell);
      if (text === '' || text === column.previous) continue;
      column.previous = text;
      if (learn(column, text, typeof cell === 'object')) learnt = true;
    }
    return learnt;
  }

  /** What is known so far. Evidence becomes partial where DuckDB is to rely on a convention. */
  forms(): ColumnForm[] {
    return this.columns.map(({ caster, place, symbol, momentForms, nullWords }) => {
      const form: ColumnForm = { place, formats: [], nullWords: [...nullWords].sort() };
      if (place === undefined || !caster.hasConventions) return form;
      const isTyped = this.loader.table.csv?.kinds?.[place] !== undefined;
      if (caster.evidence.setting === 'dates') {
        const { choice } = caster;
        if (choice !== undefined && [...momentForms].some(([one, other]) => one !== other))
          caster.notePartial(choice);
        const formats = [...momentForms].flatMap((pair) => formatOf(pair, choice) ?? []);
        const { lastShortDate = '9999' } = caster.rules;
        return { ...form, formats, doubtfulYear: Number(lastShortDate.slice(0, 4)) };
      }
      if (isTyped) return { ...form, mark: 0 };
      // Ungrouped numbers with a point, among commas, are either proof or customary.
      const mark =
        caster.choice ?? (caster.rules.pointIsCustom && symbol === undefined ? 0 : undefined);
      if (mark !== undefined) caster.notePartial(mark);
      return { ...form, mark, symbol: symbol && (caster.allowsFastCurrency(symbol) ? symbol : '') };
    });
  }
}

function learn(column: SampledColumn, text: string, isTyped: boolean): boolean {
  const { caster, momentForms, nullWords, symbol } = column;
  const { choice } = caster;
  const known = momentForms.size + nullWords.size;
  if (isNullWord(text) || caster.isNull(text)) {
    if (nullWords.size < MOST_KINDS && !/[\s",;|]/.test(text)) nullWords.add(text);
  } else if (caster.hasConventions) {
    const isDate = caster.evidence.setting === 'dates';
    const { format } = caster.column;
    if (format && !isTyped) {
      if (!momentForms.size && isKnownFormat(format)) momentForms.add([format, format]);
      return momentForms.size + nullWords.size > known;
    }
    const form = isDate && momentForms.size < MOST_KINDS ? formOf(text) : undefined;
    // Only JavaScript can gather the evidence of where the year stands in 14-01-25.
    const isOpen = caster.rules.isYearPlaceOpen && form?.[0].startsWith('%d-%m-%y');
    if (form && !isOpen) momentForms.add(form);
    if (!isDate) column.symbol ||= symbolOf(text) ?? symbol;
    if (choice === undefined && !isTyped) {
      const [first, second] = isDate ? parseMoment(text) : parseNumber(text);
      // A proof is cast for its evidence, which sets the table's assumption.
      if (!first !== !second) caster.castSample(text);
    }
  }
  return (
    momentForms.size + nullWords.size > known ||
    column.symbol !== symbol ||
    caster.choice !== choice
  );
}
