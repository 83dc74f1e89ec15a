import { hash } from 'node:crypto';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { readKeyFile } from '../../src/cli/import/read-file.js';
import { fileOf } from './operator.js';

const key = 'legacy_0000000000000001';
const sha256 = hash('sha256', key);
const read = (content, flags = {}) =>
  readKeyFile(fileOf(typeof content === 'string' ? content : JSON.stringify(content), 'keys'), flags);
const problemsIn = (content, flags = {}) =>
  read(content, flags).problems.map(({ place, message }) => `${place}: ${message}`);
function inputsOf(content, flags = {}) {
  const { entries, problems } = read(content, flags);
  expect(problems).toEqual([]);
  return entries.map(({ input }) => input);
}

let remarks;
beforeEach(() => {
  remarks = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  return () => remarks.mockRestore();
});

describe('digests in the column key', () => {
  const spellings = (algorithm) => [
    ...(['hex', 'base64', 'base64url'] as const).map((encoding) => hash(algorithm, key, encoding)),
    `\\x${hash(algorithm, key)}`,
  ];

  it.each(['sha256', 'sha512'])('stop the import until it is told what they are (%s)', (algorithm) => {
    for (const digest of spellings(algorithm)) {
      const file = `key\n${digest}`;
      expect(problemsIn(file)).toEqual([expect.stringMatching(/^row 2: key: looks like a hash/)]);
      expect(inputsOf(file, { keysAre: 'hashes' })).toMatchObject([{ [algorithm]: hash(algorithm, key) }]);
      expect(inputsOf(file, { keysAre: 'text' })).toMatchObject([{ sha256: hash('sha256', digest) }]);
    }
  });

  it('do not get in by another name or algorithm', () => {
    for (const digest of [sha256, hash('md5', key), hash('sha1', key)])
      expect(problemsIn(`token\n${digest}`, { column: ['token=key'] })[0]).toMatch(/looks like a hash/);
    expect(problemsIn(`key\n$2b$10$${'a'.repeat(53)}`, { keysAre: 'text' })[0]).toMatch(/salted/);
    expect(() => read(`key\n${sha256}`, { from: 'better-auth', keysAre: 'text' })).toThrow(/stores hashes/);
  });
});

describe('marks of revocation', () => {
  it.each(['0', 'false', 'f', '0000-00-00 00:00:00', 'infinity'])('%s means live', (mark) => {
    expect(inputsOf(`key,revoked_at\n${key},${mark}`, { skipInactive: true })).toHaveLength(1);
  });

  it.each(['deleted_at_m', 'deleted_at', 'is_deleted'])(
    '%s stops a key, and cannot be ignored',
    (heading) => {
      const flags = { skipInactive: true, ignoreColumn: [heading] };
      expect(read(`key,${heading},revoked\n${key},1,0`, flags)).toMatchObject({
        entries: [],
        notes: [{ place: 'row 2', message: 'Skipped, since the key is revoked' }],
      });
    },
  );

  it('gets no advice to ignore an unknown column', () => {
    const [problem] = problemsIn(`key,banned\n${key},1`);
    expect(problem).toMatch(/--column/);
    expect(problem).not.toMatch(/ignore/);
  });
});

it.each([
  ...['null', 'None', 'undefined', '(null)', '-'].map((owner) => [
    undefined,
    { key, owner },
    /ownerId: is a word for a missing/,
  ]),
  [undefined, { key, revokedAt: 'null' }, /revokedAt: must be a time/],
  [undefined, { key, allowedIps: '{NULL}' }, /NULL among/],
  [undefined, { key, rateLimits: '{}' }, /rateLimits: must look like/],
  [undefined, { key, expires: '-infinity' }, /has expired/],
  [undefined, { sha256, name: sha256 }, /another column holds/],
  ['sanctum', { token: sha256, tokenable_id: 1, abilities: '["*"]' }, /item 1 has a \*/],
  ['sanctum', { token: sha256 }, /tokenable_id: must name/],
  ['better-auth', { key: sha256, userId: 1, permissions: { keys: ['admin'] } }, /own scopes/],
  ['better-auth', { key: sha256, userId: 1, rateLimitMax: 5 }, /needs both/],
  ['unkey', { hash: sha256, for_workspace_id: 'ws_1' }, /root key/],
  ['unkey', { hash: sha256, pending_migration_id: 'm' }, /third system/],
  ['unkey', { hash: sha256, remaining_requests: 1, refill_amount: 5 }, /refill_day: must be there/],
  ['kong', { key, consumer: { id: 'c' }, ttl: 60 }, /--exported-at/],
  ['kong', { key, consumer: { id: '' } }, /consumer: must name/],
  ['aws', { name: 'A' }, /--include-values/],
  ['drf', { hashed_key: 'pbkdf2_sha256$1$salt$abc' }, /salted/],
])('does not guess in favour of a key from %s: %j', (from, item, problem) => {
  const problems = problemsIn([item], { from });
  expect(problems).toEqual([expect.stringMatching(problem)]);
  expect(problems[0]).toMatch(/^item 1/);
  expect(problems[0]).not.toMatch(new RegExp(`${key}|${sha256}`));
});

describe('other systems', () => {
  const other = hash('sha256', 'other');

  it('keep APIs apart', () => {
    const file = `hash,key_auth_id\n${sha256},a\n${other},b`;
    expect(problemsIn(file, { from: 'unkey' })[0]).toMatch(/several APIs/);
  });

  it('do not take a row of totals for another API', () => {
    const file = `name,hash,key_auth_id\nA,${sha256},a\nTotal,,`;
    expect(problemsIn(file, { from: 'unkey' })).toEqual([expect.stringMatching(/^row 3: has no key/)]);
  });

  it('keep owners of two types apart', () => {
    const file = `token,tokenable_type,tokenable_id\n${sha256},User,7\n${other},Team,7`;
    expect(inputsOf(file, { from: 'sanctum' }).map(({ settings }) => settings.ownerId)).toEqual([
      'User:7',
      'Team:7',
    ]);
  });

  it('list a refill and a window that do not fit', () => {
    const item = {
      key: sha256,
      userId: 1,
      remaining: 1,
      refillAmount: 5,
      refillInterval: 604_800_000,
      rateLimitMax: 3,
      rateLimitTimeWindow: 1400,
    };
    const { entries, notes } = read([item], { from: 'better-auth' });
    expect(entries[0].input.settings.credits).toEqual({ remaining: 1 });
    expect(entries[0].input.settings.rateLimits).toEqual([{ limit: 3, windowSeconds: 2 }]);
    expect(notes).toHaveLength(2);
  });

  it('refuse a time of export that would lengthen a key', () => {
    expect(() => read([{ key }], { from: 'kong', exportedAt: '2099-01-01' })).toThrow(/in the future/);
  });

  it("have flags that survive a spreadsheet's number formats", () => {
    for (const [yes, no] of [
      ['1.0', '0.0'],
      ['1.00E+00', '0.00E+00'],
      ['１', '０'],
    ])
      expect(inputsOf(`hash,enabled,deleted_at_m\n${sha256},${yes},${no}`, { from: 'unkey' })).toHaveLength(
        1,
      );
  });

  it('say when the file is one page of several', () => {
    expect(inputsOf({ data: [{ key }], next: '/key-auths?offset=a' })).toHaveLength(1);
    expect(remarks).toHaveBeenCalledWith(expect.stringContaining('one page'));
  });
});

describe('a home-made table', () => {
  it("is read in psql's spelling", () => {
    const file = ` digest | scopes | expires\n---+---+---\n \\x${sha256} | {a:read,b:read} | infinity\n(1 row)\n`;
    expect(inputsOf(file, { column: ['digest=sha256'] })).toEqual([
      { sha256, settings: { name: 'Imported key', scopes: ['a:read', 'b:read'] } },
    ]);
    expect(inputsOf([{ key, roles: '{"a, b",c}' }])[0].settings.roles).toEqual(['a, b', 'c']);
  });

  it("is read in mongoexport's spelling", () => {
    const id = 'a'.repeat(24);
    const expiresAt = '2099-03-25T00:00:00.000Z';
    for (const $date of [expiresAt, { $numberLong: String(Date.parse(expiresAt)) }]) {
      const item = {
        _id: { $oid: id },
        __v: 0,
        key,
        owner: { $oid: id },
        expires: { $date },
        credits: { $numberLong: '5' },
      };
      expect(inputsOf(item)[0].settings).toMatchObject({ ownerId: id, expiresAt, credits: { remaining: 5 } });
    }
  });

  it('refuses a --column that fits nothing', () => {
    expect(() => read(`key\n${key}`, { column: ['kye=sha256'] })).toThrow(/does not have the column/);
    expect(() => read(`key\n${key}`, { column: ['key=notes'] })).toThrow(/OLD=NEW/);
  });
});
