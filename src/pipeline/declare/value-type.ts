import * as z from 'zod';

type PlainType = 'text' | 'integer' | 'double' | 'boolean' | 'date' | 'timestamp';
/** The type of a source's column or of a parameter. */
export type ValueType = PlainType | `decimal(${number},${number})`;

const SQL_TYPES: Record<PlainType, string> = {
  text: 'VARCHAR',
  integer: 'BIGINT',
  double: 'DOUBLE',
  boolean: 'BOOLEAN',
  date: 'DATE',
  timestamp: 'TIMESTAMP',
};

export const ValueType = z.custom<ValueType>(
  (type) =>
    typeof type === 'string' && (Object.hasOwn(SQL_TYPES, type) || decimalOf(type) !== undefined),
  "must be 'text', 'integer', 'decimal(p,s)' (p at most 38, s at most p), 'double', " +
    "'boolean', 'date' or 'timestamp'",
);

export function decimalOf(type: string): { precision: number; scale: number } | undefined {
  const match = /^decimal\((\d+), ?(\d+)\)$/i.exec(type);
  const [precision, scale] = [Number(match?.[1]), Number(match?.[2])];
  return precision >= 1 && precision <= 38 && scale <= precision ? { precision, scale } : undefined;
}

export function sqlTypeOf(type: ValueType): string {
  const decimal = decimalOf(type);
  return decimal ? `DECIMAL(${decimal.precision},${decimal.scale})` : SQL_TYPES[type as PlainType];
}
