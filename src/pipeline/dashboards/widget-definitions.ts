// The kinds of widget. Each has a definition here, which the engine validates and plans from, and
// a display in report/browser/widgets/, which the page draws with. The two cannot share a file:
// the page must not carry zod, nor the engine a chart library.

import * as z from 'zod';
import { GRAINS } from '../../periods.ts';
import { listOf, NumberFormat } from './options.ts';

export interface WidgetDefinition<Options extends z.ZodRawShape = z.ZodRawShape> {
  /** What it takes beyond the options of every widget. The one with the kind's name selects it. */
  options: Options;
  needs(widget: z.infer<z.ZodObject<Options>>): DataNeeds;
  /** Its measures are drawn against one axis, or one each. Either way they must be numbers. */
  axes?: 'shared' | 'separate';
  /** It runs along `by`, which must then be one number or date column. */
  continuous?: boolean;
  /** The default is `half`. */
  width?: 'full';
  /** From the labels of its measures and columns. The default is like "Sales by country". */
  title?(measures: string[], by: string[]): string;
}

/** Named measures for each group of `by`, or the count of rows in each bin of a number column. */
export interface DataNeeds {
  measures: string[];
  bins?: { column: string; count: number; range?: [number, number]; format?: NumberFormat };
}

const OneOrMore = z.union([z.string(), z.array(z.string()).min(1)]);

const SIZED = {
  /** Its share of a wide screen. Charts take half by default, and tables all. */
  width: z.enum(['third', 'half', 'full']).optional(),
};

const GROUPED = {
  ...SIZED,
  /** The column, or columns, to group by. */
  by: OneOrMore.optional(),
  /** The period in which a date in `by` is first shown. Readers can switch to a longer one. */
  grain: z.enum(GRAINS).optional(),
};

const RANKED = {
  ...GROUPED,
  /** Keeps only the first so many bars or rows, after filtering and ordering. */
  top: z.int().positive().optional(),
  /**
   * By the first measure, or by `by`. The default is `largest`, but `label` for dates and numbers
   * without `top`.
   */
  order: z.enum(['largest', 'smallest', 'label']).optional(),
};

export const WIDGET_DEFINITIONS = {
  card: define({
    options: {
      /** A measure, as one large number. */
      card: z.string(),
      /** Also shows the change against the period just before the dates that the reader chose. */
      compare: z.literal('previous').optional(),
    },
    needs: ({ card }) => ({ measures: [card] }),
  }),

  line: define({
    options: {
      /** One or more measures, over the date or number column `by`. */
      line: OneOrMore,
      ...GROUPED,
    },
    needs: ({ line }) => ({ measures: listOf(line) }),
    axes: 'shared',
    continuous: true,
  }),

  bar: define({
    options: {
      /** One or more measures, for each value of `by`. */
      bar: OneOrMore,
      ...RANKED,
    },
    needs: ({ bar }) => ({ measures: listOf(bar) }),
    axes: 'shared',
  }),

  scatter: define({
    options: {
      /** Two measures, across and up, with a point for each value of `by`. */
      scatter: z.tuple([z.string(), z.string()]),
      ...GROUPED,
    },
    needs: ({ scatter }) => ({ measures: scatter }),
    axes: 'separate',
    title: ([across = '', up]) => `${up} against ${midSentence(across)}`,
  }),

  histogram: define({
    options: {
      /** A number column, whose rows are counted in bins of equal width. */
      histogram: z.string(),
      /** About how many bins there are. The default is 20. */
      bins: z.int().min(2).max(100).optional(),
      /** The span of the bins. Values outside it are counted in one more bin at either end. */
      range: z.tuple([z.number(), z.number()]).optional(),
      /** How the column is written. */
      format: NumberFormat.optional(),
      ...SIZED,
    },
    needs: ({ histogram, bins = 20, range, format }) => ({
      measures: [],
      bins: { column: histogram, count: bins, range, format },
    }),
    title: (_, [column = '']) => column,
  }),

  table: define({
    options: {
      /** Measures, with a row for each value of `by`. */
      table: z.union([z.string(), z.array(z.string())]),
      ...RANKED,
    },
    needs: ({ table }) => ({ measures: listOf(table) }),
    width: 'full',
  }),
};

export type WidgetKind = keyof typeof WIDGET_DEFINITIONS;
export const WIDGET_KINDS = Object.keys(WIDGET_DEFINITIONS) as WidgetKind[];

/** TypeScript infers the parameter of a union of functions as the intersection of theirs. */
type AllOptions = {
  [Kind in WidgetKind]: (options: (typeof WIDGET_DEFINITIONS)[Kind]['options']) => void;
}[WidgetKind] extends (options: infer All extends z.ZodRawShape) => void
  ? All
  : never;

/** The options of all kinds at once, so that one in the wrong place gets a message of our own. */
export const KindOptions = z
  .strictObject<AllOptions>(
    Object.assign({}, ...WIDGET_KINDS.map((kind) => WIDGET_DEFINITIONS[kind].options)),
  )
  .partial();

/** A label as it stands inside a title: "Net sales" loses its capital, and "VAT" does not. */
export function midSentence(label: string): string {
  return label.replace(/^\p{Lu}(?!\p{Lu})/u, (letter) => letter.toLowerCase());
}

function define<Options extends z.ZodRawShape>(
  definition: WidgetDefinition<Options>,
): WidgetDefinition<Options> {
  return definition;
}
