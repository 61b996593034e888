import type { Database } from '../../duckdb/database.ts';
import type { ObjectStore } from '../../storage/object-store.ts';
import { Workspace } from './workspace.ts';

/**
 * Another lake, worked on with the DuckDB and scratch folder of `lender`. It must lie where that
 * DuckDB may reach.
 */
export class BorrowedWorkspace extends Workspace {
  constructor(
    store: ObjectStore,
    private readonly lender: Workspace,
  ) {
    super(store, lender);
  }

  override database(): Promise<Database> {
    return this.lender.database();
  }

  override withScratch<T>(work: (folder: string) => Promise<T>): Promise<T> {
    return this.lender.withScratch(work);
  }

  override async interrupt(): Promise<void> {
    await super.interrupt();
    await this.lender.interrupt();
  }
}
