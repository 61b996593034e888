import { isNullWord, textOf } from '../cells/cell.ts';
import type { ColumnCaster } from '../cells/column-caster.ts';
import { parseMoment } from '../cells/moments.ts';
import { parseNumber } from '../cells/numbers.ts';
import type { Row } from '../formats/format.ts';
import type { TableLoader } from '../read/table-loader.ts';
import type { Spelling } from './fast-plan.ts';
import { formatOf, formOf, type MomentForm } from './moment-forms.ts';
import { dressOf } from './number-forms.ts';

interface SampledColumn {
  caster: ColumnCaster;
  place?: number;
  dress?: string;
  forms: Set<MomentForm>;
  nullWords: Set<string>;
  previous?: string;
}

/** Of date forms, and of null words, in one column. */
const MOST_KINDS = 4;

/** Learns how a table's numbers and dates are written: from its first records, and then from those that are not plain. */
export class Sample {
  private readonly columns: SampledColumn[];

  constructor(private readonly loader: TableLoader) {
    this.columns = loader.casters.map((caster, index) => ({
      caster,
      place: loader.places[index]?.[0],
      forms: new Set(),
      nullWords: new Set(),
    }));
  }

  /** Whether the row taught anything. */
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

  /** What is known so far. The evidence of each column that DuckDB reads by a convention is marked as partial. */
  spellings(): Spelling[] {
    return this.columns.map(({ caster, place, dress, forms, nullWords }) => {
      const spelling: Spelling = { place, formats: [], nullWords: [...nullWords].sort() };
      if (place === undefined || !caster.hasConventions) return spelling;
      const isTyped = this.loader.table.csv?.kinds?.[place] !== undefined;
      if (caster.evidence.setting === 'dates') {
        const { choice } = caster;
        if (choice !== undefined && [...forms].some(([one, other]) => one !== other))
          caster.notePartial(choice);
        return { ...spelling, formats: [...forms].flatMap((form) => formatOf(form, choice) ?? []) };
      }
      if (isTyped) return { ...spelling, mark: 0 };
      // Ungrouped numbers with a point, among commas, are either proof or customary.
      const mark =
        caster.choice ?? (caster.rules.pointIsCustom && dress === undefined ? 0 : undefined);
      if (mark !== undefined) caster.notePartial(mark);
      return { ...spelling, mark, dress };
    });
  }
}

function learn(column: SampledColumn, text: string, isTyped: boolean): boolean {
  const { caster, forms, nullWords, dress } = column;
  const { choice } = caster;
  const known = forms.size + nullWords.size;
  if (isNullWord(text) || caster.isNull(text)) {
    if (nullWords.size < MOST_KINDS && !/[\s",;|]/.test(text)) nullWords.add(text);
  } else if (caster.hasConventions) {
    const isDate = caster.evidence.setting === 'dates';
    const form = isDate && forms.size < MOST_KINDS ? formOf(text) : undefined;
    if (form) forms.add(form);
    if (!isDate) column.dress ||= dressOf(text) ?? dress;
    if (choice === undefined && !isTyped) {
      const [first, second] = isDate ? parseMoment(text) : parseNumber(text);
      // A proof is cast for its evidence, which sets the table's assumption.
      if (!first !== !second) caster.castSample(text);
    }
  }
  return forms.size + nullWords.size > known || column.dress !== dress || caster.choice !== choice;
}
