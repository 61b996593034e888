import { Cron } from 'croner';
import { builtInFunctions } from '../../duckdb/built-in-functions.ts';
import { Database } from '../../duckdb/database.ts';
import { withSoundSeries } from '../../duckdb/sound-series.ts';
import { messageOf } from '../../errors.ts';
import { type CompiledCheck, CompiledPipeline, type CompiledTable } from '../compiled.ts';
import { dashboardProblems } from '../dashboards/dashboard-problems.ts';
import { type Declaration, TableDeclaration } from '../declare/declaration.ts';
import { sharingFiles } from '../declare/name-pattern.ts';
import { PROCESS_DATE, readParam } from '../declare/params.ts';
import type { CompiledSource } from '../declare/source.ts';
import { bronzeOf, Name, quarantineOf, toSnakeCase, versionsOf } from '../names.ts';
import { hasSensitive } from '../sensitive.ts';
import { Binder } from './binder.ts';
import { buildOrder } from './build-order.ts';
import { checkReveals } from './check-reveals.ts';
import { compileChecks } from './compile-checks.ts';
import { compileMacros, MACROS_FILE, withMacrosRenamed } from './compile-macros.ts';
import { findColumns } from './compile-recipe.ts';
import { compileSource, tablesOfSource } from './compile-source.ts';
import { compileTable, type SqlFile } from './compile-table.ts';
import { didYouMean } from './nearest.ts';
import { parseDeclaration } from './parse-declaration.ts';
import { Problems } from './problems.ts';

export interface Project {
  /** Where the files that sources name are. The default is the working directory. */
  folder?: string;
  declaration: unknown;
  /**
   * By path in the project: the SQL files and macros.sql, and the scripts in which options are
   * located.
   */
  files: Readonly<Record<string, string>>;
}

const FOR_ANY_TABLE = ['description', 'columns', 'references', 'checks', 'export', 'reveals'];

/** Turns a project into plain JSON, or throws all that is wrong with it. No data is read. */
export async function compilePipeline({
  folder = '.',
  declaration: given,
  files: written,
}: Project): Promise<CompiledPipeline> {
  const problems = new Problems(
    Object.fromEntries(Object.entries(written).filter(([file]) => !file.endsWith('.sql'))),
  );
  // DuckDB starts on a thread of its own while the declaration is checked.
  const opening = Database.open({ threads: 1 });
  try {
    const { declaration: declared, broken } = parseDeclaration(given, problems);
    checkSettings(declared, problems);
    return await (await opening).session(async (session) => {
      const builtIns = await builtInFunctions(session);
      const { declaration, files, renamedMacros } = withMacrosRenamed(declared, written, builtIns);
      const binder = new Binder(session, builtIns);
      for (const name of [...broken].flatMap(namesGivenBy)) binder.broken.add(name);
      await binder.start({ ...declaration.params, [PROCESS_DATE]: { type: 'date' } });
      await compileMacros(files[MACROS_FILE] ?? '', binder, problems);
      const sources = await compileSources(declaration, folder, binder, problems);
      await compileTables(declaration, files, binder, problems);
      const checks = await applyOptions(declaration, binder, problems);
      for (const [name, dashboard] of Object.entries(declaration.dashboards)) {
        // A dashboard over a broken table would only repeat that table's error.
        if ([...binder.broken].some((table) => JSON.stringify(dashboard).includes(`"${table}"`)))
          continue;
        for (const { path, message } of dashboardProblems(dashboard, (table) =>
          binder.tables.get(table),
        )) {
          problems.atOption(['dashboards', name, ...path])(message);
        }
      }
      problems.throwIfAny();
      if (binder.broken.size)
        throw new Error(`${[...binder.broken]} could not be compiled, and no reason was given.`);
      const macros = [...binder.macros.values()].map(({ statement }) => statement);
      const compiled = {
        ...declaration,
        sources,
        tables: [...binder.tables.values()],
        checks,
        macros,
        renamedMacros,
      };
      return CompiledPipeline.parse(JSON.parse(JSON.stringify(compiled)));
    });
  } finally {
    await (await opening).close();
  }
}

/** What SQL could name, had this entry of the declaration been sound. */
function namesGivenBy(entry: string): string[] {
  const name = entry.slice(entry.indexOf('.') + 1);
  if (entry.startsWith('sources.'))
    return [bronzeOf(name), versionsOf(name), quarantineOf(bronzeOf(name))];
  if (/^tables\.(silver|gold)\./.test(entry)) return [quarantineOf(name)];
  return entry.startsWith('params.') ? [name] : [];
}

function checkSettings({ params, schedule }: Declaration, problems: Problems): void {
  for (const [name, param] of Object.entries(params)) {
    const complain = problems.atOption(['params', name]);
    if (name === PROCESS_DATE)
      complain('this parameter is built in. Remove it, and set it with --process-date.');
    for (const value of [param.default ?? null, ...(param.values ?? [])]) {
      const read = readParam(param, value);
      if ('problem' in read) complain(`it ${read.problem}`);
    }
  }
  if (!schedule) return;
  try {
    if (schedule.cron.trim().split(/\s+/).length !== 5)
      throw new Error('it does not have five fields');
    new Cron(schedule.cron).stop();
  } catch (error) {
    const advice = "Give minute, hour, day of month, month and day of week, as in '0 6 * * 1-5'.";
    problems.atOption(['schedule', 'cron'])(
      `${messageOf(error).replace(/^CronPattern: |\.$/g, '')}. ${advice}`,
    );
  }
}

async function compileSources(
  declaration: Declaration,
  folder: string,
  binder: Binder,
  problems: Problems,
): Promise<CompiledSource[]> {
  const params = Object.keys(declaration.params);
  const sources = Object.entries(declaration.sources).map(([name, source]) =>
    compileSource(name, source, { params, folder }, problems),
  );
  const tables = new Map<string, CompiledTable>();
  for (const source of sources) {
    if (hasSensitive(source) || sharingFiles(source, sources).some(hasSensitive))
      source.read.sensitive = true;
    for (const table of tablesOfSource(source)) {
      if (tables.has(table.name))
        problems.atOption(['sources', source.name])(`two sources give ${table.name}. Rename one.`);
      // A clashing name part has been reported; the table is still defined, for the SQL that reads
      // it.
      tables.set(table.name, {
        ...table,
        columns: [...new Map(table.columns.map((column) => [column.name, column])).values()],
      });
    }
  }
  await binder.define([...tables.values()]);
  return sources;
}

async function compileTables(
  declaration: Declaration,
  files: Project['files'],
  binder: Binder,
  problems: Problems,
): Promise<void> {
  const sqlFiles: SqlFile[] = [];
  const fileOf = new Map<string, string>();
  for (const [file, given] of Object.entries(files).filter(([path]) => /\/.*\.sql$/i.test(path))) {
    const [, folder, layer, stem = ''] = /^(([^/]+).*)\/(.*)\.sql$/i.exec(file) ?? [];
    const name = `${layer}.${stem}`;
    const complain = problems.inFile(file);
    if (layer === 'bronze')
      complain('bronze tables come from sources, not from SQL. Move this file to silver/.');
    else if (fileOf.has(name))
      complain(
        `this file and ${fileOf.get(name)} are both ${name}, since a table takes its file's ` +
          'name whatever the folder. Rename one.',
      );
    else if (!Name.safeParse(stem).success)
      complain(
        `a table takes its file's name, in snake_case. Rename it to ${folder}/${toSnakeCase(stem)}.sql.`,
      );
    else {
      const text = await withSoundSeries(binder.session, given);
      const parsed = await binder.parse(text, complain);
      if (parsed)
        sqlFiles.push({
          name,
          file,
          text,
          parsed,
          options: declaration.tables[name] ?? TableDeclaration.parse({}),
        });
    }
    fileOf.set(name, file);
    // Every table counts as broken until it has been compiled.
    binder.broken.add(name);
    if (Object.keys(declaration.tables[name]?.rules ?? {}).length)
      binder.broken.add(quarantineOf(name));
  }
  for (const sqlFile of buildOrder(sqlFiles, problems)) {
    const tables = await compileTable(sqlFile, binder, problems);
    for (const { name } of tables) binder.broken.delete(name);
    await binder.define(tables);
  }
}

/**
 * Gives each table its descriptions and exports, and compiles its checks, which may read tables
 * built after it.
 */
async function applyOptions(
  declaration: Declaration,
  binder: Binder,
  problems: Problems,
): Promise<CompiledCheck[]> {
  const checks: CompiledCheck[] = [];
  const plain: Record<string, unknown> = TableDeclaration.parse({});
  for (const [name, options] of Object.entries(declaration.tables)) {
    const table = binder.tables.get(name);
    if (!table) {
      const advice =
        didYouMean(name, binder.tables.keys()) ||
        ` Write its SELECT in ${name.replace('.', '/')}.sql, or remove this entry.`;
      if (!binder.broken.has(name))
        problems.atOption(['tables', name])(`there is no such table.${advice}`);
      continue;
    }
    for (const [option, value] of Object.entries(table.recipe ? {} : options)) {
      if (FOR_ANY_TABLE.includes(option) || JSON.stringify(value) === JSON.stringify(plain[option]))
        continue;
      problems.atOption(['tables', name, option])(
        'only a silver or gold table can have this. Set it on the table that reads this one.',
      );
    }
    findColumns(
      name,
      table.columns,
      Object.keys(options.columns),
      problems.atOption(['tables', name, 'columns']),
    );
    table.description = options.description ?? table.description;
    table.columns = table.columns.map((column) => ({
      ...column,
      description: options.columns[column.name] ?? column.description,
    }));
    table.export = options.export;
    table.reveals = options.reveals;
    checkReveals(table, problems);
    checks.push(...(await compileChecks(table, options, binder, problems)));
  }
  return checks;
}
