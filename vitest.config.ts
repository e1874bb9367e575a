import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { defineConfig } from 'vitest/config';
import { OFFLINE } from './scripts/support/offline.ts';

/** These need more than Node, so each has an npm script of its own. */
const SEPARATE = ['browser', 'duckdb', 'python', 'spark'];
/** It replaces a module, and so needs Vite to load it. */
const SIMULATION = 'test/publish/simulation/*.test.ts';
const ON_EVERY_STORE = [
  'test/stores/contract.test.ts',
  'test/publish/{publishing,history,upload,update,link,commit,sweeps}.test.ts',
];

export default defineConfig({
  test: {
    // Most tests of the commands start Node, and the compile cache halves what that costs.
    env: { ...OFFLINE, NODE_COMPILE_CACHE: join(import.meta.dirname, 'node_modules/.cache/node') },
    // Node runs the sources as they are. Through Vite, each use of an import is a call, which slows hot loops.
    experimental: { viteModuleRunner: false, nodeLoader: false },
    // Many tests wait for workerd or a timer, so there is one more worker than cores.
    maxWorkers: availableParallelism() + 1,
    // A larger heap spares the tests many full collections.
    execArgv: ['--min-semi-space-size=32', '--initial-old-space-size=512'],
    setupFiles: ['test/support/setup.ts'],
    tags: [
      {
        name: 'large',
        description: 'Large sizes and long runs, for `npm run test:large`',
        timeout: 1_200_000,
      },
    ],
    // Only to end a hang: no test asserts how long something takes.
    testTimeout: 120_000,
    hookTimeout: 600_000,
    projects: [
      {
        extends: true,
        test: {
          name: 'node',
          // Otherwise each file would load and optimise the sources again.
          isolate: false,
          include: ['test/**/*.test.ts'],
          exclude: [...SEPARATE.map((name) => `test/${name}/**`), SIMULATION],
        },
      },
      {
        extends: true,
        test: { name: 'simulation', include: [SIMULATION], experimental: { viteModuleRunner: true } },
      },
      ...['minio', 'seaweedfs'].map((name) => ({
        extends: true as const,
        test: { name, env: { TEST_STORE: name }, isolate: false, include: ON_EVERY_STORE },
      })),
      ...SEPARATE.map((name) => ({
        extends: true as const,
        test: { name, include: [`test/${name}/*.test.ts`] },
      })),
    ],
  },
});
