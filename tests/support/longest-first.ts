import { BaseSequencer } from 'vitest/node';

/** These take longest. A fresh machine has no timings, and by size alone they would start late and finish alone. */
const LONGEST = [
  'aws/deployed',
  'package/install',
  'faults/storage-calls',
  'examples/iowa-liquor',
  'read/limits',
  'analyse/corpus',
];

export class LongestFirst extends BaseSequencer {
  async sort(files) {
    const rank = ({ moduleId }) => {
      const place = LONGEST.findIndex((name) => moduleId.endsWith(`/tests/${name}.test.ts`));
      return place < 0 ? LONGEST.length : place;
    };
    return (await super.sort(files)).toSorted((a, b) => rank(a) - rank(b));
  }
}
