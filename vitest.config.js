import { fileURLToPath } from 'node:url';
import { defaultExclude, defineConfig } from 'vitest/config';

const source = (path) => fileURLToPath(new URL(`./src/${path}`, import.meta.url));
const stacks = fileURLToPath(new URL('./test/stacks/node_modules', import.meta.url));

/** These get a process each. The others share a few, and so load the source once. */
const apart = [
  // Decorators fill registries that are global.
  'test/{type-graphql,stacks}/*.test.ts',
  // The longest, which would otherwise keep one core busy after all the others.
  'test/{package,consumers,tutorial}.test.ts',
  'test/{cli/manual,webhooks/program}.test.ts',
];

const resolve = {
  alias: [
    // Node gives Apollo the CommonJS build of graphql, and two builds do not share their classes.
    { find: /^graphql$/, replacement: 'graphql/index.js' },
    // The source of keyscope/nestjs imports these peers, which only test/stacks installs.
    { find: /^@nestjs\/(common|core|graphql)$/, replacement: `${stacks}/@nestjs/$1` },
    { find: /^keyscope$/, replacement: source('index.ts') },
    { find: /^keyscope\/client$/, replacement: source('client/index.ts') },
    { find: /^keyscope\/(.+)$/, replacement: source('adapters/$1.ts') },
  ],
};

const project = (own) => ({
  resolve,
  test: { setupFiles: 'test/support/each-file.ts', testTimeout: 60_000, hookTimeout: 60_000, ...own },
});

export default defineConfig({
  test: {
    globalSetup: 'test/support/global-setup.ts',
    // One more than two cores, since the tests of outages and expiries spend much of their time waiting.
    maxWorkers: 3,
    // They start in the order of their names.
    projects: [
      project({ name: 'apart', include: apart }),
      project({
        name: 'together',
        include: ['test/**/*.test.ts'],
        exclude: [...defaultExclude, ...apart],
        isolate: false,
      }),
    ],
  },
});
