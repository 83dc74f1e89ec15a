import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

const core = [
  'access',
  'keys',
  'budget',
  'activity',
  'authentication',
  'directives',
  'operations',
  'guards',
  'requests',
];

/** The folders of `src` that each folder may import. `index` is the public library. */
const mayImport = {
  access: [],
  keys: ['access', 'budget'],
  budget: ['access', 'keys'],
  activity: ['access', 'keys', 'authentication'],
  // The token format is defined once, in the client.
  authentication: [...core, 'client'],
  directives: core,
  operations: core,
  guards: core,
  requests: core,
  management: [...core, 'client'],
  storage: ['keys', 'budget', 'activity'],
  adapters: ['index', ...core],
  server: ['index', 'adapters'],
  // The offline commands read a schema as `protect` does, and key text is hashed before it would be sent.
  cli: ['index', 'server', 'client', 'keys', 'directives', 'operations', 'guards', 'management'],
  client: [],
  console: ['client'],
};

/** Files at the top of `src` that any server-side folder may use. */
const foundations = ['batch', 'errors', 'host-code', 'logger', 'maybe-promise', 'refusal'];
const standalone = ['access', 'client', 'console'];

const importDirection = Object.entries(mayImport).map(([folder, allowed]) => {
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
  const regex = `^(\\.\\./)+(${closed.join('|')})(/|\\.js$)`;
  const message = `${folder}/ may import only: ${open.join(', ')}.`;
  return {
    files: [`src/${folder}/**`],
    rules: { 'no-restricted-imports': ['error', { patterns: [{ regex, message }] }] },
  };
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
  importDirection,
);
