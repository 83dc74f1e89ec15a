import { keyscopeContender, requestsFor } from '../http-contenders.js';
import { isServed } from '../protection.js';
import { figure, printTable, rateTarget } from '../report.js';
import { runCloseRounds } from '../rounds.js';
import { mean, median } from '../statistics.js';
import { activeKeyInputs, IN_FLIGHT, keyInput, operations, rateLimit, scopes } from '../workload.js';

const OWNERS = 100_000;
const REPEATS = 21;

/** Each key has an owner of its own. On the plan, the owner's limit is counted beside the key's. */
async function startNode(lab, name, options) {
  const store = { ...lab.newStore(), ...options };
  return lab.withKeyscope(store, async ({ keys, owners }) => {
    const issued = (await keys.createMany(activeKeyInputs())).map(({ key }) => key);
    const server = await lab.startKeyscope(store);
    if (options) {
      const { key } = await keys.create({ ...keyInput(0), ownerId: 'downgraded' });
      await owners.update('downgraded', { plan: 'none' });
      if (await isServed(server.url, key)) throw new Error("Keyscope served a key beyond its owner's plan.");
    }
    return keyscopeContender(name, server, requestsFor(server.url, issued, operations.object));
  });
}

async function medianMs(work) {
  const times = [];
  for (let repeat = 0; repeat < REPEATS; repeat++) {
    const startedMs = performance.now();
    await work(repeat);
    times.push(performance.now() - startedMs);
  }
  return figure(median(times));
}

async function timeManagement({ keys, owners }) {
  const create = async (count, ownerOf) => {
    for (let first = 0; first < count; first += 1000) {
      const length = Math.min(1000, count - first);
      await keys.createMany(
        Array.from({ length }, (_, index) => ({ name: 'a', ownerId: ownerOf(first + index) })),
      );
    }
  };
  await create(10, () => 'small');
  await create(10_000, () => 'large');
  await create(OWNERS, (number) => `owner-${number}`);
  // The store's first restriction waits for the other nodes.
  await owners.update('first', { enabled: false });
  const suspend = (id) => medianMs((repeat) => owners.update(id, { enabled: repeat % 2 === 1 }));
  return [
    { work: 'suspend or resume an owner with 10 keys', 'median ms': await suspend('small') },
    { work: 'the same with 10,000 keys', 'median ms': await suspend('large') },
    {
      work: `a page of 50 among ${OWNERS.toLocaleString('en')} owners`,
      'median ms': await medianMs((repeat) =>
        owners.list({ after: Buffer.from(`owner-${repeat}`).toString('base64url') }),
      ),
    },
  ];
}

export async function measure(lab) {
  const plans = { paid: { scopes, rateLimits: [rateLimit] }, none: { scopes: [] } };
  const contenders = [
    await startNode(lab, 'on a plan', { plans, defaultPlan: 'paid' }),
    await startNode(lab, 'with no plan'),
  ];
  const [onPlan, without] = await runCloseRounds(
    lab,
    `Owners, one object, ${IN_FLIGHT} connections`,
    contenders,
  );
  await lab.endPart();
  printTable('Owners, on MongoDB', await lab.withKeyscope(lab.newStore(), timeManagement));
  return [rateTarget('a key on a plan', onPlan, without, 0.9, mean)];
}
