// Calls one module of verifiers/ in a loop, when told to over HTTP. The calls themselves cross no HTTP.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { summarize } from './statistics.js';
import { cycle } from './workload.js';

const settings = JSON.parse(readFileSync(process.argv[2], 'utf8'));
const { open } = await import(`./verifiers/${settings.verifier}.js`);
const { keys, unknownKey, issue, verify, isValid, settle } = await open(settings);

async function passes(key) {
  const verdict = await verify(key);
  await settle?.();
  return isValid(verdict);
}

const limitedKey = await issue(2);
const verdicts = [await passes(unknownKey), await passes(limitedKey)];
// The call that uses up the limit is not judged: openkey's README refuses it, and the others admit it.
await passes(limitedKey);
verdicts.push(await passes(limitedKey));
if (verdicts.join() !== 'false,true,false')
  throw new Error(`An unknown key, a key within its limit and one past it gave: ${verdicts.join(', ')}.`);

const nextKey = cycle(keys);

async function run({ seconds, inFlight }) {
  const latenciesMs = [];
  const startedMs = performance.now();
  const deadlineMs = startedMs + seconds * 1000;
  async function callInTurn() {
    for (let calledMs = performance.now(); calledMs < deadlineMs;) {
      const verdict = await verify(nextKey());
      if (!isValid(verdict)) throw new Error(`A good key was refused: ${JSON.stringify(verdict)}`);
      const answeredMs = performance.now();
      latenciesMs.push(answeredMs - calledMs);
      calledMs = answeredMs;
    }
  }
  await Promise.all(Array.from({ length: inFlight }, callInTurn));
  return summarize(latenciesMs, performance.now() - startedMs);
}

const server = createServer(async (request, response) => {
  const order = await json(request);
  try {
    response.end(JSON.stringify((await (request.url === '/run' ? run(order) : settle?.())) ?? {}));
  } catch (error) {
    response.writeHead(500).end(error.stack);
  }
});
await once(server.listen(0, '127.0.0.1'), 'listening');
console.log(`http://127.0.0.1:${server.address().port}/`);
