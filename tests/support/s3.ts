import { CreateBucketCommand } from '@aws-sdk/client-s3';
import { afterAll, beforeAll } from 'vitest';
import { createS3Client } from '../../src/storage/s3/s3-client.ts';
import { startMoto } from '../emulator/moto.ts';
import { HTTPFS, NODE } from '../emulator/tools.ts';

export { noEmulator as noS3 } from '../emulator/tools.ts';

/**
 * Gives the suite an emulated S3, and points this process and its children at it. `openStore(await s3.newLake())` works
 * in the test itself; whatever runs DuckDB on S3 needs `s3.node`: `crisol(['run', '--lake', lake], { node: s3.node })`.
 */
export function useS3() {
  let moto;
  let lakes = 0;
  beforeAll(async () => {
    moto = await startMoto();
    Object.assign(process.env, {
      AWS_ENDPOINT_URL: `http://127.0.0.1:${moto.port}`,
      CRISOL_HTTPFS: HTTPFS,
    });
  });
  afterAll(async () => {
    delete process.env.AWS_ENDPOINT_URL;
    delete process.env.CRISOL_HTTPFS;
    await moto?.stop();
  });
  return {
    node: NODE,
    /** The URL of an empty lake, in a bucket of its own. */
    async newLake() {
      const Bucket = `lake-${++lakes}`;
      await createS3Client().send(new CreateBucketCommand({ Bucket }));
      return `s3://${Bucket}/lake`;
    },
  };
}
