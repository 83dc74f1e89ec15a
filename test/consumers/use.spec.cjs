const { expect, test } = require('@jest/globals');
const { use } = require('./use.cjs');

test.each(JSON.parse(process.env.STORES))(
  'store %#',
  async (options) => expect(await use(options)).toMatch('[{"a":1,"b":null},"REVOKED_API_KEY"'),
  60_000,
);
