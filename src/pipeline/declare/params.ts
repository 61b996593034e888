import { UsageError } from '../../errors.ts';
import { didYouMean } from '../compile/nearest.ts';
import type { CompiledPipeline, ParamValues } from '../compiled.ts';
import type { ParamDeclaration } from './declaration.ts';
import { isIsoDate } from './name-pattern.ts';
import { decimalOf, type ValueType } from './value-type.ts';

export type GivenParams = Readonly<Record<string, string | number | boolean | null>>;

export const PROCESS_DATE = 'process_date';

/** Every parameter's value, from those given and the defaults. */
export async function resolveParams(
  pipeline: CompiledPipeline,
  given: GivenParams = {},
): Promise<ParamValues> {
  const names = Object.keys(pipeline.params);
  const problems = Object.keys(given)
    .filter((name) => !names.includes(name))
    .map((name) => {
      if (name === PROCESS_DATE)
        return 'The process date is not set as a parameter. Use --process-date YYYY-MM-DD.';
      const hint = didYouMean(name, names) || ` The pipeline has ${names.join(', ') || 'none'}.`;
      return `There is no parameter "${name}".${hint}`;
    });
  const values: ParamValues = {};
  for (const [name, param] of Object.entries(pipeline.params)) {
    const value = Object.hasOwn(given, name) ? given[name] : param.default;
    const read =
      value === undefined
        ? { problem: `has no default. Give it: --param ${name}=VALUE.` }
        : readParam(param, value);
    if ('problem' in read) problems.push(`The parameter "${name}" ${read.problem}`);
    else values[name] = read.text;
  }
  if (problems.length) throw new UsageError(problems.join('\n'));
  return values;
}

/**
 * A value as one canonical text, so that `1.50` and `1.5` build the same tables. Nothing is
 * rounded.
 */
export function readParam(
  param: ParamDeclaration,
  value: GivenParams[string],
): { text: string | null } | { problem: string } {
  if (value === null || (value === '' && param.type !== 'text' && param.default === null))
    return { text: null };
  const text = canonical(param.type, String(value));
  const wanted = EXAMPLES[param.type] ?? `a number that fits ${param.type}`;
  if (text === undefined) return { problem: `takes ${wanted}, not "${value}".` };
  if (
    param.values &&
    !param.values.some((allowed) => canonical(param.type, String(allowed)) === text)
  ) {
    return { problem: `takes one of ${param.values.join(', ')}, not "${value}".` };
  }
  return { text };
}

const EXAMPLES: Partial<Record<ValueType, string>> = {
  integer: 'a whole number',
  double: 'a number',
  boolean: 'true or false',
  date: 'a date like 2025-01-31',
  timestamp: 'a time like 2025-01-31 18:30:00',
};

function canonical(type: ValueType, text: string): string | undefined {
  switch (type) {
    case 'text':
      return text;
    case 'boolean':
      return /^(true|yes|y|1)$/i.test(text)
        ? 'true'
        : /^(false|no|n|0)$/i.test(text)
          ? 'false'
          : undefined;
    case 'integer':
      return /^[+-]?\d+$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text)
        ? String(BigInt(text))
        : undefined;
    case 'double':
      return /^[+-]?[\d.]+(e[+-]?\d+)?$/i.test(text) && Number.isFinite(Number(text))
        ? String(Number(text))
        : undefined;
    case 'date':
      return isIsoDate(text) ? text : undefined;
    case 'timestamp': {
      const [, date = '', time = '00:00', zone = 'Z'] =
        /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d{1,3})?)?)(Z|[+-]\d\d:\d\d)?)?$/.exec(
          text,
        ) ?? [];
      const instant = new Date(`${date}T${time}${zone}`);
      return isIsoDate(date) && !Number.isNaN(instant.getTime())
        ? instant.toISOString().slice(0, -1)
        : undefined;
    }
    default: {
      const { precision = 0, scale = 0 } = decimalOf(type) ?? {};
      const [matched, sign, whole = '', fraction = ''] =
        /^(?=.*\d)([+-]?)0*(\d*)(?:\.(\d*?)0*)?$/.exec(text) ?? [];
      if (!matched || whole.length > precision - scale || fraction.length > scale) return undefined;
      return `${sign === '-' ? '-' : ''}${whole || '0'}${fraction && `.${fraction}`}`;
    }
  }
}
