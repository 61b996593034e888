import { dirname, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { up } from 'empathic/find';

/** What an editor, git and the CDK need in a project, by path. */
export function supportFiles(project: string, name: string): Record<string, string> {
  const installed = up(join('node_modules', 'crisol'), { cwd: project });
  // A project that cannot import Crisol is pointed to the copy that is running.
  const running = slashed(
    dirname(up('package.json', { cwd: dirname(fileURLToPath(import.meta.url)) }) ?? ''),
  );
  // A checkout has the CDK of its own. A global copy cannot see a project's, so Crisol must be
  // added to the project.
  const fallback = running.includes('/node_modules/') ? 'node_modules/crisol' : running;
  const app = `${installed ? slashed(relative(project, installed)) : fallback}/dist/cdk-app.js`;
  const compilerOptions = {
    target: 'es2023',
    module: 'preserve',
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    allowImportingTsExtensions: true,
    ...(!installed && { paths: { crisol: [`${running}/dist/types/src/index.d.ts`] } }),
  };
  const json = (value: object): string => `${JSON.stringify(value, null, 2)}\n`;
  return {
    'cdk.json': json({ app: `node ${/^[\w./-]+$/.test(app) ? app : `"${app}"`}` }),
    'tsconfig.json': json({ compilerOptions, include: ['*.ts'] }),
    '.gitignore': 'lake/\nnode_modules/\ncdk.out/\n',
    ...(!installed && {
      'package.json': json({ name, private: true, type: 'module' }),
    }),
  };
}

function slashed(path: string): string {
  return path.replaceAll(sep, '/');
}
