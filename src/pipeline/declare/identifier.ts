const IDENTIFIER =
  /(^|_)(id|key|no|nr|num|number|code|sku|ref|uuid|guid|codigo)$|^(id|cod)_|^[a-z]{3,}(id|no)$/;

/** Whether a column's name and type suggest that it identifies something, and measures nothing. */
export function isIdentifier({ name, type }: { name: string; type: string }): boolean {
  return (type === 'integer' || type === 'text') && IDENTIFIER.test(name);
}
