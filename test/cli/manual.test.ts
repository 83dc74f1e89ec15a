import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { useServer, writeFiles } from './operator.js';

const { run, issue, verdictOn } = useServer();
const page = ['import', 'cli']
  .map((name) => readFileSync(new URL(`../../docs/${name}.md`, import.meta.url), 'utf8'))
  .join('');
const blocks = (language) =>
  [...page.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'))].map(([, text]) => text);

it('runs every command of docs/import.md and docs/cli.md', { timeout: 180_000 }, async () => {
  const [{ id }, leaked] = [await issue(), await issue()];
  const [csv] = blocks('csv');
  const files = writeFiles({
    'keys.csv': csv,
    'schema.graphql': 'type Query { a: Int @auth(scopes: ["a"]) }',
  });
  const cwd = dirname(files['keys.csv']);
  mkdirSync(join(cwd, 'operations'));
  writeFileSync(join(cwd, 'operations/a.graphql'), '{ a }');

  for (const line of blocks('sh').join('').trim().split('\n')) {
    const [command, redirected] = line.replace('$ID', id).replace('*', 'a').split(' < ');
    const args = command.match(/"[^"]*"|\S+/g).map((word) => word.replaceAll('"', ''));
    const { code, stderr } = await run(args.slice(1), { cwd, input: redirected && leaked.key });
    expect(code, `${line}\n${stderr}`).toBe(0);
  }
  expect(await verdictOn(leaked.key)).toBe('REVOKED_API_KEY');
  expect(await verdictOn(/legacy_\w+/.exec(csv)[0])).toBe('VALID');
  expect(readFileSync(join(cwd, 'audit.csv'), 'utf8')).toContain('orders:read billing:read');
});
