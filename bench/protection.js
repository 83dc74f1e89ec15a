import { generateKey } from '../dist/index.js';
import { keyInput, operations, scopes } from './workload.js';

/** Each is a key that one rule must stop, while the same operations pass with an ordinary key. */
const without = (scope) => ({ scopes: scopes.filter((other) => other !== scope) });
const probes = [
  { rule: 'the scope on Query.order', settings: without('orders:get'), stops: ['object'] },
  { rule: 'the scope on Query.orders', settings: without('orders:list'), stops: ['list'] },
  { rule: 'the rule on Order', settings: without('orders:read'), stops: ['object', 'list'] },
  { rule: 'the rule on Order.total', settings: without('billing:read'), stops: ['object', 'list'] },
  { rule: 'the resource rule', settings: { resources: keyInput(1).resources }, stops: ['object'] },
];

/** Whether the answer to an operation holds an order's total, which lies behind every rule. */
export async function isServed(url, key, operation = 'object') {
  const { query, variables } = operations[operation](0);
  const headers = { 'content-type': 'application/json', ...(key && { 'x-api-key': key }) };
  const response = await fetch(url, { method: 'POST', headers, body: JSON.stringify({ query, variables }) });
  return /"total":\d/.test(await response.text());
}

/** Throws unless the server enforces keys, every rule and the rate limit. `issue` turns settings into key text. */
export async function assertProtected(name, url, issue) {
  async function expectServed(expected, what, key, operation) {
    if ((await isServed(url, key, operation)) !== expected)
      throw new Error(`${name} ${expected ? 'refused' : 'served'} ${what}.`);
  }

  const ordinary = await issue(keyInput(0));
  for (const operation of Object.keys(operations)) {
    await expectServed(true, 'an ordinary key', ordinary, operation);
    await expectServed(false, 'a request with no key', undefined, operation);
    await expectServed(false, 'an unknown key', generateKey(), operation);
  }
  for (const { rule, settings, stops } of probes) {
    const key = await issue({ ...keyInput(0), ...settings });
    for (const operation of stops) await expectServed(false, `a key that fails ${rule}`, key, operation);
  }
  const limited = await issue({ ...keyInput(0), rateLimits: [{ limit: 1, windowSeconds: 60 }] });
  await expectServed(true, 'a key within its rate limit', limited);
  await expectServed(false, 'a key past its rate limit', limited);
}
