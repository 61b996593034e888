// An .xlsx or .xlsb workbook is a zip of parts that find each other through lists of relations
// (ECMA-376 part 2). The two differ only in how each part is encoded.
import { posix } from 'node:path';
import { shown } from '../../rejection.ts';
import type { Merge, Row } from '../format.ts';
import type { ZipEntry } from '../zip.ts';
import type { CellLookups, NumberStyle } from './cells.ts';
import { SharedStrings } from './shared-strings.ts';
import { damagedWorkbook, fromTheTop, type Sheet, type Workbook } from './workbook.ts';
import { readXml, unescapeXml } from './xml.ts';

export interface WorkbookPart {
  /** `id` is that of the relation which leads to the sheet's part. */
  sheets: { name: string; visible: boolean; id?: string }[];
  from1904: boolean;
}

export interface PartDecoders {
  workbook(part: ZipEntry): Promise<WorkbookPart>;
  styles(part: ZipEntry): Promise<NumberStyle[]>;
  strings(part: ZipEntry, strings: SharedStrings): Promise<void>;
  /** A sheet lists its merges after its rows, so they take a pass of their own. */
  merges(part: ZipEntry): Promise<Merge[]>;
  rows(part: ZipEntry, lookups: CellLookups): AsyncIterable<Row[]>;
}

interface Relation {
  id: string;
  /** The last word of its type, such as `worksheet`. */
  type: string;
  part: ZipEntry;
}

export async function readPackage(
  parts: readonly ZipEntry[],
  decoders: PartDecoders,
): Promise<Workbook> {
  const main =
    partOf(await relationsOf('', parts), 'officeDocument') ??
    parts.find(({ name }) => name.startsWith('xl/workbook.'));
  if (!main) return [];
  const relations = await relationsOf(main.name, parts);
  const { sheets, from1904 } = await decoders.workbook(main);
  const [stringsPart, stylesPart] = ['sharedStrings', 'styles'].map((type) =>
    partOf(relations, type),
  );
  const strings = new SharedStrings();
  if (stringsPart) await decoders.strings(stringsPart, strings);
  const styles = stylesPart ? await decoders.styles(stylesPart) : [];

  return sheets.flatMap(({ name, visible, id }): Sheet[] => {
    const relation = relations.find((candidate) => candidate.id === id);
    if (!relation && visible) throw damagedWorkbook(`the sheet ${shown(name)} is missing`);
    if (relation?.type !== 'worksheet') return [];
    const open: Sheet['open'] = async () => ({
      merges: fromTheTop(await decoders.merges(relation.part)),
      rows: decoders.rows(relation.part, { strings, styles, from1904 }),
    });
    return [{ name, visible, open }];
  });
}

function partOf(relations: readonly Relation[], wanted: string): ZipEntry | undefined {
  return relations.find(({ type }) => type === wanted)?.part;
}

async function relationsOf(owner: string, parts: readonly ZipEntry[]): Promise<Relation[]> {
  const folder = posix.dirname(`/${owner}`);
  const find = (path: string): ZipEntry | undefined =>
    parts.find(
      ({ name }) => `/${name}`.toLowerCase() === posix.resolve(folder, path).toLowerCase(),
    );
  const list = find(`_rels/${posix.basename(owner)}.rels`);
  const relations: Relation[] = [];
  if (!list) return relations;
  await readXml(list, {
    open(name, attributes) {
      const { Id = '', Type = '', Target = '' } = name === 'Relationship' ? attributes() : {};
      const part = Target && find(unescapeXml(Target));
      if (part) relations.push({ id: Id, type: posix.basename(Type), part });
    },
  });
  return relations;
}
