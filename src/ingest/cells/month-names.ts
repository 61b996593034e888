// Months and weekdays by name. `Intl` takes tens of milliseconds to give other languages' names, so
// it is asked only when a cell has a word that is not among the English and Spanish ones here.

export const MONTHS = new Map(
  [
    'january jan enero ene',
    'february feb febrero',
    // Excel's German abbreviation, which Intl lacks.
    'march mar marzo mrz',
    'april apr abril abr',
    'may mayo',
    'june jun junio',
    'july jul julio',
    'august aug agosto ago',
    'september sep sept septiembre setiembre set',
    'october oct octubre',
    'november nov noviembre',
    'december dec diciembre dic',
  ].flatMap((names, index) => names.split(' ').map((name) => [name, index + 1] as const)),
);

/** Languages that name the Gregorian months in single words. */
const LANGUAGES = (
  'af bg bs ca cs da de de-AT el en es et fi fr gl hr hu id is it lt lv mk ms nb nl pl pt ro ru ' +
  'sk sl sq sr sr-Latn sv sw tr uk'
).split(' ');

/** Null where languages differ: "listopada" is November in Polish, and October in Croatian. */
let foreignMonths: Map<string, number | null> | undefined;
let weekdays: Set<string> | undefined;

/** In lower case and without accents, which exports often lose. */
export function foldName(text: string): string {
  return text.toLowerCase().normalize('NFD').replace(/\p{M}/gu, '').replaceAll('ı', 'i');
}

/** From 1, for a folded name. Null where languages disagree. */
export function monthNamed(name: string): number | null | undefined {
  if (MONTHS.has(name)) return MONTHS.get(name);
  if (!foreignMonths) {
    foreignMonths = new Map();
    // Slavic languages and Greek inflect a month that follows a day.
    for (const day of [undefined, 'numeric'] as const) {
      for (const [word, month] of namesOf('month', day)) {
        const known = foreignMonths.get(word);
        foreignMonths.set(word, known === undefined || known === month ? month : null);
      }
    }
  }
  return foreignMonths.get(name);
}

export function isWeekday(name: string): boolean {
  weekdays ??= new Set(namesOf('weekday').map(([word]) => word));
  return weekdays.has(name);
}

/** Each long and short name in each language, with its place in the year or the week. */
function namesOf(unit: 'month' | 'weekday', day?: 'numeric'): [string, number][] {
  const dates = Array.from({ length: unit === 'month' ? 12 : 7 }, (_, index) =>
    unit === 'month' ? Date.UTC(2001, index, 1) : Date.UTC(2001, 0, index + 1),
  );
  return LANGUAGES.flatMap((language) =>
    ['long', 'short'].flatMap((width) => {
      const format = new Intl.DateTimeFormat(language, { [unit]: width, day, timeZone: 'UTC' });
      return dates.flatMap((date, index): [string, number][] => {
        const part = format.formatToParts(date).find(({ type }) => type === unit)?.value ?? '';
        // Catalan has "de març" and "d’abril", and Portuguese "segunda-feira".
        const word = /[\p{L}-]+(?=\.?$)/u.exec(foldName(part))?.[0];
        return word ? [[word, index + 1]] : [];
      });
    }),
  );
}
