import { defineConfig } from 'vitest/config';
import { OFFLINE } from './scripts/support/offline.ts';

/** These need more than Node, so each has an npm script of its own. */
const SEPARATE = ['browser', 'python'];

export default defineConfig({
  test: {
    env: OFFLINE,
    // Only to end a hang: no test asserts how long something takes.
    testTimeout: 120_000,
    hookTimeout: 600_000,
    projects: [
      {
        extends: true,
        test: {
          name: 'node',
          include: ['test/**/*.test.ts'],
          exclude: SEPARATE.map((name) => `test/${name}/**`),
        },
      },
      ...SEPARATE.map((name) => ({
        extends: true as const,
        test: { name, include: [`test/${name}/*.test.ts`] },
      })),
    ],
  },
});
