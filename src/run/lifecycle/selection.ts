import { UsageError } from '../../errors.ts';
import { didYouMean } from '../../pipeline/compile/nearest.ts';
import type { CompiledPipeline, CompiledTable } from '../../pipeline/compiled.ts';
import { sharingFiles } from '../../pipeline/declare/name-pattern.ts';
import { bronzeOf } from '../../pipeline/names.ts';
import { namesCheck } from '../audit/plan-audit.ts';
import type { RunOptions } from '../options.ts';

/**
 * The tables that a run builds. A table always comes with its quarantine, and a source with all its
 * tables and with the sources that share its files.
 */
export function chooseTables(
  pipeline: CompiledPipeline,
  { layer, select }: Pick<RunOptions, 'layer' | 'select'>,
): Set<string> {
  const { tables, checks, sources } = pipeline;
  const patterns = select.flatMap((list) => list.split(',')).map((pattern) => pattern.trim());
  const chosen = new Set(patterns.length ? [] : tables.map(({ name }) => name));
  for (const pattern of patterns) {
    const named = new Set(matching(tables, pattern.replace(/^\+|\+$/g, '')));
    if (pattern.endsWith('+')) {
      for (const table of tables) {
        const sharesSource = tables.some(
          ({ name, owner }) => named.has(name) && owner !== null && owner === table.owner,
        );
        if (
          sharesSource ||
          [table.owner ?? '', ...table.dependsOn].some((input) => named.has(input))
        )
          named.add(table.name);
      }
    }
    for (const name of named) chosen.add(name);
  }
  // A set visits what is added to it on the way.
  for (const name of chosen) {
    const {
      owner = null,
      kind,
      dependsOn = [],
    } = tables.find((table) => table.name === name) ?? {};
    const checked = checks
      .filter((check) => check.table === name)
      .flatMap(({ reads }) => Object.keys(reads.tables));
    const kin = tables.filter(
      (table) =>
        table.owner === name ||
        (owner !== null && (kind === 'quarantine' ? table.name : table.owner) === owner),
    );
    const source = sources.find((one) => bronzeOf(one.name) === name);
    const fedAlike = source ? sharingFiles(source, sources).map((one) => bronzeOf(one.name)) : [];
    for (const needed of [...dependsOn, ...checked, ...fedAlike, ...kin.map((table) => table.name)])
      chosen.add(needed);
  }
  return new Set(
    tables
      .filter((table) => chosen.has(table.name) && (!layer || table.layer === layer))
      .map(({ name }) => name),
  );
}

function matching(tables: readonly CompiledTable[], pattern: string): string[] {
  const names = tables.map(({ name }) => name);
  const wanted = new RegExp(`^${pattern.replace(/[^\w*]/g, '\\$&').replaceAll('*', '.*')}$`);
  const found = names.filter((name) => wanted.test(name));
  if (found.length) return found;
  const hint = didYouMean(pattern, names) || ' "crisol validate" lists the tables.';
  throw new UsageError(`--select ${pattern} names no table.${hint}`);
}

/** Refuses a `--select` or `--allow` that names nothing, before any work is done. */
export function checkOptions(pipeline: CompiledPipeline, options: RunOptions): void {
  chooseTables(pipeline, options);
  const names = pipeline.checks.map(({ name }) => name);
  for (const given of options.allow) {
    const named = pipeline.checks
      .filter((check) => namesCheck(given, check))
      .map(({ name }) => name);
    if (named.length > 1)
      throw new UsageError(`--allow ${given} could be ${named.join(' or ')}. Give the whole name.`);
    if (!named.length)
      throw new UsageError(
        `--allow ${given} names no ` +
          `check.${didYouMean(given, names) || ` The checks are ${names.join(', ') || 'none'}.`}`,
      );
  }
}
