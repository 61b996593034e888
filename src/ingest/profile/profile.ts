import type { Workspace } from '../../lake/tasks/workspace.ts';
import { ReadOptions } from '../../pipeline/declare/source.ts';
import { fileBytes } from '../formats/bytes.ts';
import { openTables } from '../formats/open-tables.ts';
import { UnpackBudget } from '../limits.ts';
import { HeaderMatcher } from '../read/headers.ts';
import { Rejection } from '../rejection.ts';
import { profileTable, type TableProfile } from './table-profile.ts';

export {
  type ColumnProposal,
  type Guess,
  mergeProfiles,
  type SourceProposal,
} from './merge-profiles.ts';
export type { TableProfile };

export interface FileProfile {
  path: string;
  /** One for each visible sheet or zip entry; none if the file cannot be read. */
  tables: TableProfile[];
  /** Why it cannot be read. */
  problem?: string;
}

/** Reads the whole of each sample with no declaration. `mergeProfiles` makes one from any of the tables. */
export async function profileFiles(
  workspace: Workspace,
  localPaths: readonly string[],
): Promise<FileProfile[]> {
  const profiles: FileProfile[] = [];
  for (const path of localPaths) {
    profiles.push(await workspace.withScratch((scratch) => profileFile(workspace, path, scratch)));
  }
  return profiles;
}

async function profileFile(
  workspace: Workspace,
  path: string,
  scratch: string,
): Promise<FileProfile> {
  const bytes = fileBytes(path);
  const context = {
    read: ReadOptions.parse({}),
    matcher: new HeaderMatcher([]),
    workspace,
    scratch,
    budget: new UnpackBudget(bytes.size),
  };
  const tables: TableProfile[] = [];
  try {
    for await (const table of openTables(bytes, context))
      tables.push(await profileTable(table, path));
  } catch (error) {
    if (!(error instanceof Rejection)) throw error;
    return { path, tables: [], problem: error.message };
  }
  return { path, tables };
}
