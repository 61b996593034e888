/** An esbuild plugin that takes out of the bundle what would only slow the start of every command. */
export const quickStartUp = {
  name: 'quick-start-up',
  setup(build) {
    // zod's `z` holds its messages in some fifty languages, of which the bundler can drop none.
    build.onLoad({ filter: /zod[\\/]v4[\\/]locales[\\/]index\.js$/ }, () => ({
      contents: "export { default as en } from './en.js';",
    }));

    // To import a CommonJS package, Node first scans each of its hundred files for exports. To require it, it does not.
    // The build fails if the source imports a name that is not listed here.
    build.onResolve({ filter: /^@duckdb\/node-api$/ }, ({ path }) => ({ path, namespace: 'required' }));
    build.onLoad({ filter: /./, namespace: 'required' }, ({ path }) => ({
      contents: `import { createRequire } from 'node:module';
        export const { DuckDBInstance, version } = createRequire(import.meta.url)('${path}');`,
    }));
  },
};
