import fc from 'fast-check';
import { expect, test } from 'vitest';
import { inRanges, parseAddress } from '../../src/access/addresses.js';
import { canAccess, findExcess, grantOf, hasScope, narrow } from '../../src/access/grant.js';
import { anyCovers, isScope } from '../../src/access/scopes.js';

const grant = (rights) => grantOf({ scopes: [], ...rights }, new Map());

test.each([
  ['orders:*', 'orders:read', true],
  ['orders:*', 'orders:items:read', true],
  ['*', 'anything', true],
  ['orders:*', 'orders', false],
  ['orders:*', 'ordersx:read', false],
  ['orders:read', 'Orders:read', false],
  ['orders:write', 'orders:read', false],
  ['orders:read', 'orders:*', false],
])('%s covering %s is %s', (held, needed, expected) => {
  expect(hasScope(grant({ scopes: [held] }), needed)).toBe(expected);
});

test.each(['', 'orders*', '*:read', 'a:*:b', 'a::b', 'a:', ':a', 'a b', 'a,b', '**', 'a\n'])(
  '%j is no scope',
  (text) => {
    expect(isScope(text)).toBe(false);
  },
);

const grants = fc
  .record({
    scopes: fc.subarray(['*', 'a:*', 'a:b:*', 'a:b:c', 'a:d', 'e']),
    resources: fc.uniqueArray(
      fc.record({ type: fc.constantFrom('x', 'y'), ids: fc.subarray(['1', '2', '*']) }),
      { selector: ({ type }) => type },
    ),
    allowedFields: fc.subarray(['Query.*', 'Query.a', 'Mutation.a']),
    allowedIps: fc.subarray(['192.0.2.0/24', '192.0.2.0/25', '192.0.2.200', '2001:db8::/32']),
    expiresAt: fc.constantFrom(null, 10, 20),
    requireSignature: fc.boolean(),
  })
  .map(grant);

/** What a grant permits, as answers to a fixed list of questions. */
function answers(of) {
  return [
    ...['a:b:c', 'a:b:z', 'a:d', 'a:z', 'e', 'z'].map((scope) => hasScope(of, scope)),
    ...['x', 'y'].flatMap((type) => ['1', '2', '3'].map((id) => canAccess(of, type, id))),
    ...['Query.a', 'Query.z', 'Mutation.a', 'Mutation.z'].map((field) => anyCovers(of.fields, field)),
    ...['192.0.2.1', '192.0.2.130', '192.0.2.200', '2001:db8::1', '203.0.113.1'].map(
      (ip) => !of.addresses || inRanges(of.addresses, parseAddress(ip)),
    ),
    ...[15, 25].map((time) => of.expiresAt > time),
    !of.requireSignature,
  ];
}

test('narrowing permits exactly what both grants permit', () => {
  const property = fc.property(grants, grants, (a, b) => {
    expect(answers(narrow(a, b))).toEqual(
      answers(a).map((permitted, index) => permitted && answers(b)[index]),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('a grant has no excess exactly when it permits nothing that the other does not', () => {
  const property = fc.property(grants, grants, fc.boolean(), (a, outer, narrowed) => {
    const inner = narrowed ? narrow(a, outer) : a;
    const within = answers(inner).every((permitted, index) => !permitted || answers(outer)[index]);
    expect(findExcess(inner, outer) === null).toBe(within);
  });
  fc.assert(property, { seed: 2, numRuns: 2000 });
});
