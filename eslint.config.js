import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** The server's folders from the bottom up. Each may import only those before it. */
const layers = [
  'access',
  'keys',
  'owners',
  'authentication',
  'budget',
  'activity',
  'webhooks',
  'directives',
  'operations',
  'guards',
  'requests',
  'management',
];
const below = (folder) => layers.slice(0, layers.indexOf(folder));

/** The folders of `src` that each folder may import. `index` is the public library. */
const mayImport = {
  ...Object.fromEntries(layers.map((folder) => [folder, below(folder)])),
  // The token format is defined once, in the client.
  authentication: [...below('authentication'), 'client'],
  management: [...below('management'), 'client'],
  // It reads a schema, and knows no request.
  directives: ['access', 'keys'],
  storage: below('directives'),
  adapters: [...below('management'), 'index'],
  server: ['keys', 'authentication', 'directives', 'requests', 'adapters', 'index'],
  // The offline commands read a schema as `protect` does, and key text is hashed before it would be sent.
  cli: [...layers, 'index', 'server', 'client', 'display'],
  client: [],
  display: [],
  console: ['access', 'client', 'display'],
};

/** Files at the top of `src` that any server-side folder may use. */
const foundations = [
  'batch',
  'bounded-map',
  'errors',
  'group-by',
  'host-code',
  'logger',
  'maybe-promise',
  'refusal',
  'size',
];
const standalone = ['access', 'client', 'display', 'console'];

const importDirection = Object.entries(mayImport).flatMap(([folder, allowed]) => {
  const names = [
    ...Object.keys(mayImport),
    ...foundations,
    'index',
    'create-keyscope',
    'keyscope',
    'options',
  ];
  const open = [folder, ...allowed, ...(standalone.includes(folder) ? [] : foundations)];
  const closed = names.filter((name) => !open.includes(name));
  const message = `${folder}/ may import only: ${open.join(', ')}.`;
  const forbid = (files, leastStepsUp) => {
    const regex = `^(\\.\\./){${leastStepsUp},}(${closed.join('|')})(/|\\.js$)`;
    return { files, rules: { 'no-restricted-imports': ['error', { patterns: [{ regex, message }] }] } };
  };
  // One step up from a subfolder is still inside: the console has a `keys/` and an `owners/` of its own.
  return [forbid([`src/${folder}/*`], 1), forbid([`src/${folder}/*/**`], 2)];
});

export default defineConfig(
  { ignores: ['dist', '**/node_modules'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true, argsIgnorePattern: '^_' }],
    },
  },
  {
    files: ['src/**/*.{ts,tsx}'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true, argsIgnorePattern: '^_' }],
    },
  },
  { files: ['test/**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  importDirection,
);
