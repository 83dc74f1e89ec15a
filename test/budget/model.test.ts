import { describe, expect, it } from 'vitest';
import { dice } from '../guards/random/dice.js';
import { deployments } from '../support/library.js';
import { openMarket } from './market.js';

const fieldLimits = { report: 3, book: 2 };
const turnedAway = ['RATE_LIMITED', 'CREDITS_EXHAUSTED', 'ACCESS_PAUSED', 'REPLAYED_REQUEST'];

/** What each operation owes beside its call, as the docs and the schema have it. `answer` is its code once paid. */
const operations = [
  { query: '{ plain }', credits: 1 },
  { query: '{ free }' },
  { query: '{ search }', credits: 5 },
  { query: '{ dear }', credits: 1000 },
  { query: '{ report }', credits: 2, fields: { report: 1 } },
  { query: '{ a: report b: report search }', credits: 9, fields: { report: 2 } },
  { query: 'mutation { buy }', credits: 4, writes: true },
  { query: 'mutation { book }', credits: 1, fields: { book: 1 }, writes: true },
  { query: 'mutation { book buy }', credits: 5, fields: { book: 1 }, writes: true },
  { query: 'mutation { book wipe }', answer: 'FORBIDDEN' },
  { query: '{ report misspelt }', answer: 'GRAPHQL_VALIDATION_FAILED', isInvalid: true, ignoresPause: true },
  { query: '{ apiKeyScopes { name } }', ignoresPause: true, needsKey: true },
];

/** What a family has left. It knows what is owed, and nothing of the order in which a server takes it. */
class Ledger {
  isPaused = false;
  fields = { ...fieldLimits };

  constructor(calls, credits) {
    this.calls = calls;
    this.credits = credits;
  }

  reasonsToRefuse(request, { credits = 0, fields = {}, ignoresPause }) {
    const lacksRoom = Object.entries(fields).some(([name, count]) => count > this.fields[name]);
    return [
      request.isSpent && 'REPLAYED_REQUEST',
      this.isPaused && !ignoresPause && 'ACCESS_PAUSED',
      (this.calls === 0 || lacksRoom) && 'RATE_LIMITED',
      credits > this.credits && 'CREDITS_EXHAUSTED',
    ].filter(Boolean);
  }

  serve(request, { credits = 0, fields = {}, writes }) {
    this.calls -= 1;
    this.credits -= credits;
    for (const [name, count] of Object.entries(fields)) this.fields[name] -= count;
    if (request.isSigned && (writes || request.isSingleUse)) request.isSpent = true;
  }
}

/** A request that can be sent any number of times. `send` gives a code for each of its `bills`. */
async function randomRequest(roll, { prepare, keyscope }, { credentials, service }, serial, isParallel) {
  const { key, signingSecret } = roll.pick(credentials);
  const way = roll.pick(['alone', 'alone', 'alone', 'batch', 'batch', 'guarded', 'route', 'verify']);
  const [first, second] = [roll.below(4), roll.below(7)];
  if (way === 'verify') {
    const verify = roll.chance(0.5)
      ? () => keyscope.verify(key, { cost: second })
      : async () => (await service.manage.verify({ key, cost: second })).value;
    return {
      way,
      bills: [{ credits: second }],
      send: async () => ({ codes: [(await verify()).code.replace(/^VALID$/, 'OK')] }),
    };
  }

  // An invalid operation of a batch does not show whether it found room, which a race would leave open.
  const choices = operations.filter(({ isInvalid }) => !(isInvalid && isParallel && way === 'batch'));
  let bills = roll.times(way === 'batch' ? 2 : 1, way === 'batch' ? 4 : 1, () => roll.pick(choices));
  if (!signingSecret) bills = bills.map((bill) => (bill.needsKey ? { ...bill, answer: 'FORBIDDEN' } : bill));
  if (way === 'route') bills = [{ query: '', credits: Math.max(first, second) }];
  if (way === 'guarded')
    bills = [{ ...bills[0], credits: Math.max(first, bills[0].credits ?? 0), ignoresPause: false }];
  const path = { guarded: `/guarded/${first}`, route: `/route/${first}/${second}` }[way];
  const isSigned = Boolean(signingSecret) && roll.chance(0.5);
  const nonce = isSigned && roll.chance(0.5) ? `n-${serial}` : undefined;
  const queries = bills.map(({ query }) => `${query} # ${serial}`);
  const signing = isSigned && { signingSecret, nonce };
  const send = await prepare(way === 'batch' ? queries : queries[0], { key, path, ...signing });
  return { way, bills, send, isSigned, isSingleUse: Boolean(nonce || path) };
}

/** Enters what was served, which must have been affordable. Gives what was turned away. */
function enter(ledger, request, codes) {
  const before = { ...request };
  const answers = request.bills.map((bill, index) => ({ bill, code: codes[index] ?? codes[0] }));
  const served = answers.filter(({ code }) => !turnedAway.includes(code));
  // The invalid operations of a batch come last, since they are answered whether or not a call is left for them.
  for (const { bill, code } of served.toSorted((a, b) => !!a.bill.isInvalid - !!b.bill.isInvalid)) {
    expect(code).toBe(bill.answer ?? 'OK');
    if (bill.isInvalid && request.way === 'batch' && ledger.calls === 0) continue;
    expect(ledger.reasonsToRefuse(before, bill), `${bill.query} was served`).toEqual([]);
    ledger.serve(request, bill);
  }
  return answers.filter(({ code }) => turnedAway.includes(code));
}

async function play(market, seed, seen) {
  const roll = dice(seed);
  const ledger = new Ledger(10 + roll.below(30), roll.below(25));
  const { parent, child } = await market.issueFamily({ calls: ledger.calls, credits: ledger.credits });
  const tokens = [{ key: await parent.token() }, { key: await child.token() }];
  const service = await market.issue({ calls: 1, scopes: ['keys:verify'] });
  const people = { credentials: [parent, parent, child, ...tokens], service };
  const signed = [];

  for (let step = 0; step < 30; step++) {
    if (roll.chance(ledger.isPaused ? 0.4 : 0.07))
      await market.keyscope.setAccessPaused((ledger.isPaused = !ledger.isPaused));
    if (roll.chance(0.2)) {
      const credits = 1 + roll.below(15);
      await parent.topUp(credits);
      ledger.credits += credits;
    }

    if (roll.chance(0.2)) {
      const requests = [];
      for (let index = 0; index < 4; index++)
        requests.push(await randomRequest(roll, market, people, `${step}-${index}`, true));
      requests.push(...requests.filter(({ isSingleUse, isSigned }) => isSigned && isSingleUse));
      const answers = await Promise.all(requests.map(({ send }) => send()));
      // A call may be turned away by what another holds for a moment, so only what was served is judged.
      for (const [index, { codes }] of answers.entries()) enter(ledger, requests[index], codes);
    } else {
      const isRepeat = signed.length > 0 && roll.chance(0.25);
      const request = isRepeat ? roll.pick(signed) : await randomRequest(roll, market, people, step, false);
      if (request.isSigned && !isRepeat) signed.push(request);
      const { codes, remaining } = await request.send();
      for (const { bill, code } of enter(ledger, request, codes))
        expect(ledger.reasonsToRefuse(request, bill), `step ${step}: ${bill.query}`).toContain(code);
      if (request.way !== 'batch' && remaining >= 0) expect(remaining, `step ${step}`).toBe(ledger.calls);
      for (const code of codes) seen.add(code);
    }
    expect(await parent.balance(), `step ${step}`).toBe(ledger.credits);
  }

  await market.keyscope.setAccessPaused(false);
  expect([await child.drain(), await service.drain()]).toEqual([ledger.calls, 1]);
  await market.keyscope.keys.update(parent.id, { rateLimits: [] });
  await parent.topUp(100);
  const fields = { report: await child.drain('{ report }'), book: await child.drain('mutation { book }') };
  expect(fields).toEqual(ledger.fields);
}

describe.each(deployments.filter(({ available }) => available))('on $name', ({ options }) => {
  it('what is left after random calls is what the served ones did not cost', async () => {
    const market = await openMarket(options());
    const seen = new Set();
    for (let seed = 0; seed < 8; seed++) {
      await play(market, seed, seen).catch((error) => {
        throw Object.assign(error, { message: `Seed ${seed}: ${error.message}` });
      });
    }
    expect(seen).toEqual(new Set([...turnedAway, 'OK', 'FORBIDDEN', 'GRAPHQL_VALIDATION_FAILED']));
  });
});
