import { defineConfig } from 'vitest/config';
import { LongestFirst } from './tests/support/longest-first.ts';

export default defineConfig({
  test: {
    include: ['tests/**/*.test.ts'],
    globalSetup: ['tests/support/build-once.ts'],
    setupFiles: ['tests/support/offline.ts'],
    testTimeout: 360_000,
    hookTimeout: 600_000,
    // One more than CI's two cores, since many tests wait for a disk, an install or the emulator.
    maxWorkers: 3,
    sequence: { sequencer: LongestFirst },
  },
});
