// One owner's key goes to each stated limit, and each product of them, while another customer keeps calling.
import { setTimeout as sleep } from 'node:timers/promises';
import { getIntrospectionQuery } from 'graphql';
import { deriveToken } from '../../dist/client/index.js';
import { residentMb } from '../process-usage.js';
import { figure, printTable, targetRow } from '../report.js';
import { assertNoErrorLogged } from '../rounds.js';
import { keyInput, operations } from '../workload.js';

const MAX_WAIT_MS = 500;
const MAX_RESIDENT_MB = 400;
const IN_FLIGHT = 8;

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const aliased = (count, field) => times(count, (index) => `a${index}: ${field}`).join(' ');
const idsOf = (length) => [
  { type: 'order', ids: times(10_000, (index) => String(index).padStart(length, '0')) },
];
const management = ['keys:read', 'keys:write', 'audit:read'];
const createOne =
  'mutation ($input: CreateApiKeyInput!) { createApiKey(input: $input) { key signingSecret apiKey { id } } }';
const createAll = 'mutation ($in: [CreateApiKeyInput!]!) { createApiKeys(inputs: $in) { key } }';
const createMany = (count) =>
  `mutation ($in: CreateApiKeyInput!) { createApiKeys(inputs: [${times(count, () => '$in')}]) { key } }`;

/** The settings of a parent and of its children, each large in another way. */
const families = {
  '10,000 short ids': { children: 200, settings: { resources: idsOf(5) } },
  '10,000 long ids': { children: 200, settings: { resources: idsOf(96) } },
  '256 scopes, fields and ranges': {
    children: 1000,
    settings: {
      scopes: times(250, (index) => `scope:${index}`),
      allowedFields: ['Query.*', 'Mutation.*', ...times(254, (index) => `Other.field${index}`)],
      allowedIps: ['127.0.0.1', ...times(255, (index) => `198.51.100.${index}`)],
    },
  },
  '16 KiB of metadata': { children: 1000, settings: { metadata: { values: times(8000, () => 0) } } },
};

/** What the parent does, in order. Each gives the requests to send, `IN_FLIGHT` at a time. */
function stepsOf({ children, settings }, parent, made) {
  const input = { name: 'Child', ...settings };
  const large = 'scopes allowedFields allowedIps metadata resources { ids }';
  const repeated = (query, variables) => times(IN_FLIGHT, () => ({ query, variables }));
  const hello = (key) => ({ key, query: '{ __typename }' });
  return {
    'creates 1,000 children in one call': () => repeated(createMany(1000), { in: input }).slice(0, 1),
    'creates 100 in one call': () => repeated(createMany(100), { in: input }).slice(0, 1),
    'creates them one by one': () => times(children, () => ({ query: createOne, variables: { input } })),
    'lists names, 10 aliases': () => repeated(`{ ${aliased(10, 'apiKeys(first: 200) { nodes { name } }')} }`),
    'lists everything, 100 aliases': () =>
      repeated(`{ ${aliased(100, `apiKeys(first: 200) { nodes { ${large} } }`)} }`),
    'repeats a field, 100 aliases': () =>
      repeated(`{ apiKeys(first: 200) { nodes { ${aliased(100, 'resources { ids }')} } } }`),
    'reads itself, 100 aliases': () =>
      repeated(`{ ${aliased(100, `currentApiKey { ${large} lastUsedAt }`)} }`),
    'lists events, 100 aliases': () =>
      repeated(`{ ${aliased(100, 'apiKeyEvents(first: 200) { nodes { details } }')} }`),
    'asks for 400 reports': () =>
      repeated('{ apiKeys(first: 200) { nodes { unusedScopes usage { allowed } } } }'),
    'updates itself, 100 aliases': () =>
      repeated(
        `mutation ($in: UpdateApiKeyInput!) { ${aliased(100, `updateApiKey(id: "${parent.apiKey.id}", input: $in) { id }`)} }`,
        {
          in: { name: 'Parent' },
        },
      ),
    'calls with each child': () => made.map(({ key }) => hello(key)),
    'calls with 500 tokens': () =>
      Promise.all(
        times(500, async (index) => {
          const { apiKey, signingSecret } = made[index % Math.min(made.length, 10)];
          return hello(await deriveToken({ keyId: apiKey.id, signingSecret }));
        }),
      ),
    'revokes itself, and so its children': () => [
      { query: `mutation { revokeApiKey(id: "${parent.apiKey.id}") { id } }` },
    ],
  };
}

/** Each document is new, so that it is parsed and validated. */
function documentSteps() {
  const fresh = (query, variables) =>
    times(IN_FLIGHT, (index) => ({ query: `${query} # ${index}`, variables }));
  const introspection = getIntrospectionQuery();
  const [, schemaField, fragments] = /\{\s*(__schema.*?)\}\s*(fragment.*)/s.exec(introspection);
  return {
    '15,000 tokens': () => fresh(`{ order(id: [${times(14_900, () => 1)}]) { id } }`),
    '100 aliases of a list': () => fresh(`{ ${aliased(100, 'orders { id customer status items total }')} }`),
    '100,000 pairs to compare': () => fresh(`{ ${times(310, () => 'orders { id }').join(' ')} }`),
    'introspection, 100 aliases': () =>
      fresh(
        `{ ${aliased(100, '__schema { ...S }')} } fragment S on ${schemaField.replace('__schema', '__Schema')} ${fragments}`,
      ),
    'introspection, 4 aliases': () =>
      fresh(
        `{ ${aliased(4, '__schema { ...S }')} } fragment S on ${schemaField.replace('__schema', '__Schema')} ${fragments}`,
      ),
    '1 MiB of objects': () => fresh(createAll, { in: times(340_000, () => ({})) }),
    '20,000 wrong inputs': () => fresh(createAll, { in: times(19_990, () => ({})) }),
    '20,000 inputs': () => fresh(createAll, { in: times(19_990, () => ({ name: 'a' })) }),
    '1 MiB of scopes': () => fresh(createAll, { in: [{ name: 'a', scopes: times(260_000, () => 'a') }] }),
  };
}

/** Sends the requests while `other` calls every 10 ms. Large answers are not parsed: that would hold up the measuring. */
async function disturb(server, other, key, requests, onData) {
  const bodies = new Map();
  const outcomes = new Set();
  let [isRunning, longestMs] = [true, 0];
  const calling = (async () => {
    while (isRunning) {
      const sentAt = performance.now();
      const { query, variables } = operations.object(0);
      if ((await server.request(query, { key: other, variables })).body.errors)
        throw new Error('The other customer was refused.');
      longestMs = Math.max(longestMs, performance.now() - sentAt);
      await sleep(10);
    }
  })();
  const pending = requests.values();
  async function sendAll() {
    for (const { key: own = key, query, variables } of pending) {
      const name = variables ?? query;
      if (bodies.get(name)?.query !== query)
        bodies.set(name, { query, text: JSON.stringify({ query, variables }) });
      const headers = { 'content-type': 'application/json', 'x-api-key': own };
      const answer = Buffer.from(
        await (
          await fetch(server.url, { method: 'POST', headers, body: bodies.get(name).text })
        ).arrayBuffer(),
      );
      const code = /"code":"(\w+)"/.exec(answer.toString('latin1', 0, 4000))?.[1];
      outcomes.add(code ?? 'served');
      if (!code && answer.length < 1000) onData(JSON.parse(answer.toString()).data);
    }
  }
  await Promise.all(times(IN_FLIGHT, sendAll));
  isRunning = false;
  await calling;
  return { longestMs, outcomes };
}

async function measureStore(lab, name, store) {
  const server = await lab.startKeyscope(store);
  const issue = async (input) =>
    (await server.request(createOne, { key: server.rootKey, variables: { input } })).body.data.createApiKey;
  const other = (await issue(keyInput(0))).key;
  const rows = [];
  async function run(family, steps, key, made) {
    for (const [step, requests] of Object.entries(steps)) {
      const keep = (data) => data.createApiKey && made.push(data.createApiKey);
      const { longestMs, outcomes } = await disturb(server, other, key, await requests(), keep);
      rows.push({
        family,
        step,
        answers: [...outcomes].join(', '),
        longestMs,
        peakMb: residentMb(server.pid).peak,
      });
    }
  }
  for (const [family, shape] of Object.entries(families)) {
    const scopes = [...management, ...(shape.settings.scopes ?? [])];
    const parent = await issue({
      name: 'Parent',
      ownerId: family,
      rateLimits: [],
      ...shape.settings,
      scopes,
    });
    const made = [];
    await run(family, stepsOf(shape, parent, made), parent.key, made);
  }
  const { key } = await issue({ name: 'Parent', ownerId: 'documents', scopes: ['*'], rateLimits: [] });
  await run('any key', documentSteps(), key, []);
  assertNoErrorLogged(server);
  await lab.endPart();

  printTable(
    `A large customer on ${name}, ${IN_FLIGHT} requests in flight`,
    rows.map(({ longestMs, peakMb, ...row }) => ({
      ...row,
      "another's longest wait, ms": figure(longestMs),
      'peak MB so far': figure(peakMb),
    })),
  );
  const [waitMs, peakMb] = ['longestMs', 'peakMb'].map((measure) =>
    Math.max(...rows.map((row) => row[measure])),
  );
  return [
    targetRow({
      work: `another customer's longest wait, ${name}`,
      measured: `${figure(waitMs)} ms`,
      target: `under ${MAX_WAIT_MS} ms`,
      isMet: waitMs < MAX_WAIT_MS,
    }),
    targetRow({
      work: `peak RSS beside a large customer, ${name}`,
      measured: `${figure(peakMb)} MB`,
      target: `under ${MAX_RESIDENT_MB} MB`,
      isMet: peakMb < MAX_RESIDENT_MB,
    }),
  ];
}

export async function measure(lab) {
  return [
    ...(await measureStore(lab, 'the embedded store', {})),
    ...(await measureStore(lab, 'MongoDB', lab.newStore())),
  ];
}
