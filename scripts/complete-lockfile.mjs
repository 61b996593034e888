// A registry that lacks DuckDB's binding for some platform makes npm leave it out of the lockfile,
// which `npm ci` then refuses. Run this after changing dependencies against such a registry.
import { readFileSync, writeFileSync } from 'node:fs';

const lock = JSON.parse(readFileSync('package-lock.json', 'utf8'));
const bindings = lock.packages['node_modules/@duckdb/node-bindings'].optionalDependencies;
for (const [name, version] of Object.entries(bindings)) {
  const [os, cpu] = name.replace('@duckdb/node-bindings-', '').split('-');
  lock.packages[`node_modules/${name}`] ??= { version, cpu: [cpu], optional: true, os: [os] };
}
writeFileSync('package-lock.json', `${JSON.stringify(lock, null, 2)}\n`);
