// Imports point down this list, and folders on one line never import each other.
const levels = [
  ['cli'],
  ['commands'],
  ['run'],
  ['report'],
  ['ingest', 'transform'],
  ['query'],
  ['lake'],
  ['pipeline'],
  ['duckdb', 'storage'],
];

const direction = levels.flatMap((level, depth) =>
  level.map((folder) => ({
    name: `${folder}-imports-downwards`,
    severity: 'error',
    from: { path: `^src/${folder}/` },
    to: {
      path: `^src/(${levels
        .slice(0, depth + 1)
        .flat()
        .join('|')})/`,
      pathNot: `^src/${folder}/`,
    },
  })),
);

module.exports = {
  forbidden: [
    ...direction,
    { name: 'no-cycles', severity: 'error', from: {}, to: { circular: true } },
    {
      name: 'one-importer-of-duckdb',
      severity: 'error',
      from: { pathNot: '^src/duckdb/' },
      to: { path: '@duckdb/' },
    },
    {
      name: 'only-storage-knows-the-kind-of-lake',
      severity: 'error',
      from: { path: '^src/', pathNot: '^src/storage/' },
      to: { path: '^src/storage/(folder|s3)/|@aws-sdk/(client-s3|lib-storage)' },
    },
    {
      name: 'engine-stands-alone',
      severity: 'error',
      from: { path: '^src/' },
      to: { path: '^(examples|infra|functions|statemachine|tests|scripts)/' },
    },
  ],
  options: { doNotFollow: { path: 'node_modules' }, tsPreCompilationDeps: true },
};
