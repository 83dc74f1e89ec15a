import { once } from 'node:events';
import { createServer } from 'node:http';
import { describe, expect, it, onTestFinished } from 'vitest';
import { createProgram } from '../../src/cli/commands.js';
import { freePort } from '../support/servers.js';
import { fileOf, useServer } from './operator.js';

const { server, run, json, issue } = useServer();

async function startMock(answer) {
  const mock = createServer(answer);
  await once(mock.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void mock.close());
  return { KEYSCOPE_URL: `http://127.0.0.1:${mock.address().port}` };
}

describe('the connection', () => {
  it('takes a full endpoint, and a key from a file', async () => {
    const env = {
      KEYSCOPE_URL: server().url,
      KEYSCOPE_KEY: '',
      KEYSCOPE_KEY_FILE: fileOf(`${server().rootKey}\r\n`),
    };
    expect((await json(['keys', 'show'], { env })).scopes).toEqual(['*']);
  });

  it('waits as long as a rate limit asks, and gives up on a long wait', async () => {
    for (const [windowSeconds, expected] of [
      [2, 0],
      [3600, 5],
    ]) {
      const { key } = await issue({ rateLimits: [{ limit: 1, windowSeconds }] });
      await server().request('{ currentApiKey { id } }', { key });
      expect((await run(['keys', 'show'], { env: { KEYSCOPE_KEY: key } })).code).toBe(expected);
    }
  });

  it.each([
    ['no key', 3, 'Set KEYSCOPE_KEY', () => ({ KEYSCOPE_KEY: '' })],
    ['an unknown key', 3, 'INVALID_API_KEY', () => ({ KEYSCOPE_KEY: 'not-a-key-that-this-server-knows' })],
    ['too weak a key', 3, 'keys:read', async () => ({ KEYSCOPE_KEY: (await issue()).key })],
    ['a URL with no scheme', 1, 'KEYSCOPE_URL: must be', () => ({ KEYSCOPE_URL: 'localhost:1' })],
    ['a wrong path', 1, 'Check that KEYSCOPE_URL', () => ({ KEYSCOPE_URL: `${server().origin}/api` })],
    [
      'no server',
      5,
      'No answer from',
      async () => ({ KEYSCOPE_URL: `http://127.0.0.1:${await freePort()}` }),
    ],
    ['a web page', 1, 'no GraphQL answer', () => startMock((_, response) => response.end('<html>'))],
    ["a proxy's error", 5, 'HTTP 502', () => startMock((_, response) => response.writeHead(502).end())],
  ])('answers %s with exit code %i and one line', async (_, expected, message, env) => {
    const { code, stdout, stderr } = await run(['keys', 'list', '--json'], { env: await env() });
    expect([code, stdout, stderr]).toEqual([expected, '', expect.stringMatching(/^keyscope: .*\n$/)]);
    expect(stderr).toContain(message);
  });

  it('says that a change may have been made when its answer is lost', async () => {
    const env = await startMock((request) => request.socket.destroy());
    expect((await run(['pause'], { env })).stderr).toContain('may have been made');
  });
});

describe('a key given as an argument', () => {
  const foreign = 'legacy_live_0123456789abcdefghij';

  it.each([
    ['keys revoke KEY --yes', true],
    ['keys list --key=KEY', true],
    ['keys list -kKEY', true],
    ['keys KEY', true],
    ['usage --by KEY', true],
    ['keys list --search KEY', false],
  ])('is neither sent nor repeated by keyscope %s', async (line, anyFormat) => {
    let requests = 0;
    const env = await startMock((_, response) => response.end(String(++requests)));
    for (const key of [(await issue()).key, ...(anyFormat ? [foreign] : [])]) {
      const { code, stdout, stderr } = await run(line.replace('KEY', key).split(' '), { env });
      expect([code, requests]).toEqual([1, 0]);
      expect(stdout + stderr).not.toContain(key.slice(-16));
    }
  });

  it('is not sent when it comes from standard input either', async () => {
    let body = '';
    const env = await startMock((request, response) =>
      request.on('data', (chunk) => (body += chunk)).on('end', () => response.end()),
    );
    await run(['keys', 'revoke', '--stdin', '--yes'], { env, input: foreign });
    expect(body).toContain('sha256');
    expect(body).not.toContain(foreign);
  });
});

describe('help', () => {
  const everyCommand = (command) => [command, ...command.commands.flatMap(everyCommand)];

  it('gives each command examples whose arguments it accepts', async () => {
    for (const command of everyCommand(createProgram())) {
      let help = '';
      command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
      const examples = [...help.matchAll(/^ {2}keyscope (.*?)(?: < .*)?$/gm)].map(([, line]) => line);
      expect(examples, command.name()).not.toEqual([]);
      for (const example of examples.filter((line) => !line.endsWith('--help'))) {
        const program = createProgram();
        let ran = false;
        for (const leaf of everyCommand(program).filter(({ commands }) => commands.length === 0))
          leaf.action(() => void (ran = true));
        await program.parseAsync(example.match(/"[^"]*"|\S+/g), { from: 'user' });
        expect(ran, example).toBe(true);
      }
    }
  });

  it('succeeds when it is asked for, and fails when a command is missing', async () => {
    expect(await run(['--help'])).toMatchObject({ code: 0, stdout: expect.stringContaining('Exit codes') });
    expect(await run(['keys'])).toMatchObject({ code: 1, stderr: expect.stringContaining('rotate') });
  });
});
