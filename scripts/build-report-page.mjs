// Bundles the report's script and styles into a module of strings, which the engine imports as
// `#report-page`.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { build } from 'esbuild';

export async function buildReportPage(target) {
  const { outputFiles, metafile } = await build({
    entryPoints: ['src/report/browser/main.ts', 'src/report/browser/styles/index.css'],
    outdir: dirname(target),
    write: false,
    metafile: true,
    bundle: true,
    minify: true,
    format: 'iife',
    // The first in which Intl.NumberFormat takes decimal text exactly, and the styles' color-mix()
    // works.
    target: ['chrome111', 'firefox116', 'safari16.4'],
    logLevel: 'warning',
  });
  const textOf = (extension) => outputFiles.find(({ path }) => path.endsWith(extension)).text;
  const script = `${textOf('.js')}/*! Includes ${credits(Object.keys(metafile.inputs))}. */`;
  // After this, an HTML parser can read past the script's closing tag.
  if (script.includes('<!--')) throw new Error("The report's script must not contain <!--.");
  const exported = {
    script,
    scriptHash: createHash('sha256').update(script).digest('base64'),
    styles: textOf('.css'),
  };
  mkdirSync(dirname(target), { recursive: true });
  const lines = Object.entries(exported).map(
    ([name, text]) => `export const ${name} = ${JSON.stringify(text)};\n`,
  );
  writeFileSync(target, lines.join(''));
  // The command requires this one, and only when it writes a report.
  writeFileSync(target.replace(/js$/, 'json'), JSON.stringify(exported));
}

function credits(inputs) {
  const folders = new Set(
    inputs.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []),
  );
  const packages = [...folders].map((folder) =>
    JSON.parse(readFileSync(`${folder}/package.json`, 'utf8')),
  );
  return packages.map(({ name, version, license }) => `${name} ${version} (${license})`).join(', ');
}
