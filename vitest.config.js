import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path) => fileURLToPath(new URL(`./src/${path}`, import.meta.url));
const stacks = fileURLToPath(new URL('./test/stacks/node_modules', import.meta.url));

export default defineConfig({
  resolve: {
    alias: [
      // Node gives Apollo the CommonJS build of graphql, and two builds do not share their classes.
      { find: /^graphql$/, replacement: 'graphql/index.js' },
      // The source of keyscope/nestjs imports these peers, which only test/stacks installs.
      { find: /^@nestjs\/(common|core|graphql)$/, replacement: `${stacks}/@nestjs/$1` },
      { find: /^keyscope$/, replacement: source('index.ts') },
      { find: /^keyscope\/client$/, replacement: source('client/index.ts') },
      { find: /^keyscope\/(.+)$/, replacement: source('adapters/$1.ts') },
    ],
  },
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/global-setup.ts',
    testTimeout: 60_000,
    hookTimeout: 60_000,
    maxWorkers: 2,
  },
});
