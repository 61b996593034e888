import { execFileSync } from 'node:child_process';
import { linkSync, mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { filesIn } from './inputs.mjs';
import { measureNode } from './measure.mjs';

const ROOT = resolve(import.meta.dirname, '../..');

/** A new lake in `folder`, worked on through the built command with one of the examples. */
export class BenchLake {
  /**
   * `checkout` has the command and the example, unless that is the whole path of a project. A
   * `lake` elsewhere comes with the `node` and `env` that reach it.
   */
  constructor(folder, example, { checkout = ROOT, lake, node = process.execPath, env } = {}) {
    this.cli = join(checkout, 'dist/crisol.js');
    this.folder = folder;
    this.lake = lake ?? mkdtempSync(join(folder, 'lake-'));
    this.node = node;
    this.env = env;
    this.place = ['--project', resolve(checkout, 'examples', example), '--lake', this.lake];
  }

  /**
   * Links the files into landing, which spares a copy of gigabytes outside the time that is
   * measured.
   */
  drop(input, paths = filesIn(input)) {
    for (const path of paths) {
      const target = join(this.lake, 'landing', path);
      mkdirSync(dirname(target), { recursive: true });
      linkSync(join(input, path), target);
    }
    return this;
  }

  /** Measures `crisol run`, which must end with the status `expected`. */
  async run({ expected = 'published', flags = [], env } = {}) {
    const { stdout, ...usage } = await measureNode(
      this.folder,
      this.cli,
      ['run', '--offline', '--json', ...flags, ...this.place],
      { node: this.node, env: { ...this.env, ...env } },
    );
    const record = JSON.parse(stdout);
    if (record.status !== expected)
      throw new Error(`A run ended as ${record.status}, not ${expected}.`);
    if (record.warnings.length)
      throw new Error(`A run left work undone: ${record.warnings.join(' ')}`);
    return { ...usage, record };
  }

  query(sql) {
    return JSON.parse(this.#command('query', sql, '--format', 'json'));
  }

  /** How many data files each table of the latest release has. */
  dataFileCounts() {
    const readJson = (objectKey) => JSON.parse(readFileSync(join(this.lake, objectKey), 'utf8'));
    const { tables } = readJson(`_releases/${readJson('_releases/latest.json').release}.json`);
    return Object.values(tables).map(({ manifest }) =>
      readJson(manifest).files.reduce((sum, { count = 1 }) => sum + count, 0),
    );
  }

  /** Throws unless the published tables equal a rebuild from the archive. */
  verify() {
    this.#command('verify');
  }

  remove() {
    rmSync(this.lake, { recursive: true, force: true });
  }

  #command(...args) {
    return execFileSync(this.node, [this.cli, ...args, ...this.place], {
      env: { ...process.env, ...this.env },
      encoding: 'utf8',
      maxBuffer: 2 ** 28,
      stdio: 'pipe',
    });
  }
}
