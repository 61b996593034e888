import { smallLake } from './small-lakes.ts';
import { FIRST_DROP, SECOND_DROP } from './till.ts';

/** `pipeline` is the till's, compiled. */
export async function lakeWithSecondDropWaiting(pipeline) {
  const lake = smallLake();
  lake.drop(FIRST_DROP);
  await lake.run(pipeline);
  lake.drop(SECOND_DROP);
  return lake;
}
