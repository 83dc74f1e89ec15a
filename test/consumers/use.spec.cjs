const globals = require('@jest/globals');
const { createKeyscope } = require('keyscope');
const { use } = require('./use.cjs');

const { expect, test } = globals;

test.each(JSON.parse(process.env.STORES))(
  'store %#',
  async (options) => expect(await use(options)).toMatch('[{"a":1,"b":null},"REVOKED_API_KEY"'),
  60_000,
);

test('the embedded store, under fake timers', async () => {
  const [{ dataDir }] = JSON.parse(process.env.STORES);
  const keyscope = await createKeyscope({ dataDir });
  const { key } = await keyscope.keys.create({ name: 'a', credits: { remaining: 5 } });
  globals.jest.useFakeTimers();
  try {
    expect((await keyscope.verify(key)).code).toBe('VALID');
    await keyscope.close();
  } finally {
    globals.jest.useRealTimers();
  }
}, 60_000);
