import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect } from 'vitest';
import { runProgram, startServer } from '../support/program.js';
import { temporaryFolder } from '../support/servers.js';

/** Writes files into a new folder, and gives their paths by name. */
export function writeFiles(files) {
  const folder = temporaryFolder();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return Object.fromEntries(Object.keys(files).map((name) => [name, join(folder, name)]));
}

export const fileOf = (content, name = 'keys.csv') => writeFiles({ [name]: content })[name];

/** A server for the tests of one file, and the command line pointed at it with the root key. */
export function useServer(options = () => ({})) {
  let server;
  beforeAll(async () => void (server = await startServer(options())));
  afterAll(() => server?.stop());

  const env = () => ({ KEYSCOPE_URL: server.origin, KEYSCOPE_KEY: server.rootKey });
  const run = (args, given = {}) => runProgram(args, { ...given, env: { ...env(), ...given.env } });
  async function json(args, given) {
    const { code, stdout, stderr } = await run([...args, '--json'], given);
    expect(code, stderr).toBe(0);
    return JSON.parse(stdout);
  }
  async function issueMany(inputs) {
    const { body } = await server.request(
      'mutation ($inputs: [CreateApiKeyInput!]!) { createApiKeys(inputs: $inputs) { key signingSecret apiKey { id } } }',
      { key: server.rootKey, variables: { inputs } },
    );
    return body.data.createApiKeys.map(({ apiKey, ...secrets }) => ({ ...secrets, id: apiKey.id }));
  }
  const issue = async (settings) => (await issueMany([{ name: 'test', ...settings }]))[0];
  /** `VALID`, or the code that the server refuses the key with. */
  async function verdictOn(key) {
    const { body } = await server.request('{ currentApiKey { id } }', { key });
    return body.errors?.[0].extensions.code ?? 'VALID';
  }
  return { server: () => server, env, run, json, issue, issueMany, verdictOn };
}
