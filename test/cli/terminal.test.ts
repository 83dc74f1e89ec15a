import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { killAtTeardown } from '../support/cleanup.js';
import { fileOf, useServer } from './operator.js';

const { env, issue, issueMany, verdictOn } = useServer();
const keyscope = `"${process.execPath}" "${fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))}"`;
const hasScript = /util-linux/.test(String(spawnSync('script', ['--version']).stdout));

/** Runs a program, and types each answer once its prompt has appeared. */
async function converse(program, args, answers = []) {
  const child = spawn(program, args, { env: { PATH: process.env.PATH, SHELL: '/bin/sh', ...env() } });
  killAtTeardown(child);
  let screen = '';
  const show = (text) => {
    screen += text;
    if (answers.length > 0 && screen.includes(answers[0][0])) child.stdin.write(answers.shift()[1]);
  };
  child.stdout.on('data', show);
  child.stderr.on('data', show);
  const [code] = await once(child, 'close');
  return { code, screen };
}

const inTerminal = (line, answers) => converse('script', ['-qec', line, '/dev/null'], answers);

describe.runIf(hasScript)('on a terminal', () => {
  it.each([
    ['y\r', 0, 'REVOKED_API_KEY'],
    ['\r', 6, 'VALID'],
    ['\x03', 6, 'VALID'],
    ['\x04', 6, 'VALID'],
  ])('names the key, and answers %j with exit code %i', async (answer, expected, verdict) => {
    const { id, key } = await issue({ name: 'Night\x1b]0;shift' });
    const { code, screen } = await inTerminal(`${keyscope} keys revoke ${id}`, [['[y/N]', answer]]);
    expect(screen).toContain(`Revoke "Night\\u001b]0;shift" (${id})?`);
    expect([code, await verdictOn(key)]).toEqual([expected, verdict]);
  });

  it('still asks when standard input carries the key', async () => {
    const { key } = await issue();
    const { code } = await inTerminal(`cat "${fileOf(key)}" | ${keyscope} keys revoke --stdin`, [
      ['[y/N]', 'yes\r'],
    ]);
    expect([code, await verdictOn(key)]).toEqual([0, 'REVOKED_API_KEY']);
  });

  it('does not show a key that is pasted', async () => {
    const { key } = await issue();
    const { screen } = await inTerminal(`${keyscope} keys revoke --stdin`, [
      ['Paste the key', `${key}\r`],
      ['[y/N]', 'y\r'],
    ]);
    expect(screen).not.toContain(key.slice(-16));
    expect(await verdictOn(key)).toBe('REVOKED_API_KEY');
  });

  it("draws an import's progress", async () => {
    const { screen } = await inTerminal(
      `${keyscope} keys import "${fileOf('name,key\nA,a-key-with-a-progress-bar')}"`,
    );
    expect(screen).toMatch(/Checking \[\.+\] 0\/1.*Importing \[#+\] 1\/1.*Imported 1 key\./s);
  });
});

it.skipIf(process.platform === 'win32')('ends quietly when its reader closes the pipe', async () => {
  await issueMany(Array.from({ length: 600 }, (_, n) => ({ name: `key ${n}` })));
  const line = `{ ${keyscope} keys export --json; echo "code $?" >&2; } | head -n 1`;
  expect((await converse('sh', ['-c', line])).screen.split('\n').sort()).toEqual(['', '[', 'code 0']);
});
