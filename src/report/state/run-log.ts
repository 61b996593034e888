import { CrisolError } from '../../errors.ts';
import type { Lake } from '../../lake/lake.ts';
import { RUN_RECORDS, runRecordKey } from '../../lake/object-keys.ts';
import { RunRecord } from '../../lake/run-record.ts';

/** A lake's run records, newest first. Each is read once, and only when it is asked for. */
export class RunLog {
  private readonly records = new Map<string, Promise<RunRecord | undefined>>();

  private constructor(
    private readonly lake: Lake,
    private readonly objectKeys: readonly string[],
  ) {}

  static async open(lake: Lake): Promise<RunLog> {
    return new RunLog(
      lake,
      (await lake.store.list(RUN_RECORDS)).map(({ objectKey }) => objectKey).reverse(),
    );
  }

  get length(): number {
    return this.objectKeys.length;
  }

  find(runId: string): Promise<RunRecord | undefined> {
    return this.read(runRecordKey(runId));
  }

  async latest(limit: number): Promise<RunRecord[]> {
    const records = await Promise.all(
      this.objectKeys.slice(0, limit).map((objectKey) => this.read(objectKey)),
    );
    return records.filter((record) => record !== undefined);
  }

  async *withoutPreviews(): AsyncGenerator<RunRecord> {
    for (const objectKey of this.objectKeys) {
      const record = await this.read(objectKey);
      // Format 1 marked a preview only by this status.
      if (record && !record.preview && record.status !== 'previewed') yield record;
    }
  }

  private read(objectKey: string): Promise<RunRecord | undefined> {
    const record =
      this.records.get(objectKey) ??
      this.lake.getJson(objectKey, RunRecord).catch((error: unknown) => {
        // One damaged record is no reason to leave everyone with yesterday's dashboards.
        if (error instanceof CrisolError) return undefined;
        throw error;
      });
    this.records.set(objectKey, record);
    return record;
  }
}
