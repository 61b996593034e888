import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { buildProgram } from '../../src/cli/program.ts';
import { query, validate } from '../../src/index.ts';
import { META_NAMES } from '../../src/query/meta/meta-tables.ts';
import { crisol, tempFolder, writeFiles } from '../support/project.ts';
import { ROOT } from '../support/tiers.ts';

const page = (name) => readFileSync(join(ROOT, 'docs', name), 'utf8');

/** A page's fenced blocks. A path in backticks on the line before one names the file that it is. */
function blocksOf(text) {
  return [...text.matchAll(/(?:^`([^`\n]+)`\n\n)?^```(\w+)\n([\s\S]*?)^```$/gm)].map(
    ([, path, language, body]) => ({
      path,
      language,
      body,
    }),
  );
}

function patched(text, diff) {
  const side = (left) =>
    diff
      .split('\n')
      .filter((line) => line && !line.startsWith(left))
      .map((line) => line.slice(1))
      .join('\n');
  expect(text).toContain(side('+'));
  return text.replace(side('+'), side('-'));
}

test('the tutorial does what it says, up to the deployment', async () => {
  let cwd = tempFolder();
  let output = '';
  const blocks = blocksOf(page('tutorial.md').split('. Deploy\n')[0]);
  expect(blocks.filter(({ language }) => language === 'sh')).toHaveLength(6);
  for (const { path, language, body } of blocks) {
    if (path)
      writeFiles(cwd, {
        [path]: language === 'diff' ? patched(readFileSync(join(cwd, path), 'utf8'), body) : body,
      });
    for (const line of path ? [] : body.trim().split('\n')) {
      if (language === 'text') {
        expect(output.replace(/ +/g, ' ')).toContain(line.replace(/ +/g, ' ').replace(/ …$/, ''));
        continue;
      }
      const [command, status = 0] = line.split(' # exits with ');
      const [program, ...args] = command
        .match(/"[^"]*"|\S+/g)
        .map((word) => word.replaceAll('"', ''));
      if (program === 'cd') cwd = resolve(cwd, args[0]);
      else {
        const result = await crisol(args, { cwd });
        expect(result, line).toMatchObject({ status: Number(status) });
        output += result.stdout;
      }
    }
    if (language === 'text') output = '';
  }
});

test.each(blocksOf(page('http-sources.md')).map(({ body }) => body))(
  'HTTP example %# is a valid pipeline',
  async (body) => {
    expect(
      (await validate({ project: writeFiles(tempFolder(), { 'pipeline.ts': body }) })).sources,
    ).toHaveLength(1);
  },
);

test('the reference has every command, option and meta column', async () => {
  const reference = page('commands.md');
  const wordsOf = (command, path) => [
    ...(path ? [`\`${path.trim()}`] : []),
    ...command.options.map(({ long }) => long),
    ...command.commands.flatMap((child) => wordsOf(child, `${path} ${child.name()}`)),
  ];
  expect(wordsOf(buildProgram(), '').filter((word) => !reference.includes(word))).toEqual([]);
  for (const name of META_NAMES) {
    const { columns } = await query({ lake: tempFolder(), sql: `FROM ${name}` });
    expect(reference.split('\n').find((line) => line.startsWith(`| \`${name}\``))).toContain(
      columns.map((column) => column.name).join(', '),
    );
  }
});
