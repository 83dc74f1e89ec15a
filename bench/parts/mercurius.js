import { startRedisPeer } from '../http-contenders.js';
import { encodeRequest, sendLoad } from '../http-load.js';
import { assertProtected } from '../protection.js';
import { rateTarget } from '../report.js';
import { runRounds } from '../rounds.js';
import { activeKeyInputs, cycle, IN_FLIGHT, operations } from '../workload.js';

async function startKeyscope(lab) {
  const store = lab.newStore();
  return lab.withKeyscope(store, async (keyscope) => {
    const issued = await keyscope.keys.createMany(activeKeyInputs());
    const root = await keyscope.createRootKey();
    const child = await lab.startScript('servers/mercurius-keyscope.js', store, { isKeyscope: true });
    await assertProtected('Keyscope', child.url, async (input) => (await keyscope.keys.create(input)).key);

    // Reading keys makes a node write its pending usage first.
    async function settle() {
      const headers = { 'content-type': 'application/json', 'x-api-key': root.key };
      const body = JSON.stringify({ query: '{ apiKeys(first: 1) { nodes { id } } }' });
      const { errors } = await (await fetch(child.url, { method: 'POST', headers, body })).json();
      if (errors) throw new Error(`Keyscope could not write its usage: ${errors[0].message}`);
    }
    return {
      name: 'Keyscope in Mercurius',
      child,
      keys: issued.map(({ key }) => key),
      isKeyscope: true,
      settle,
    };
  });
}

/** Unlike Apollo, Mercurius ends its JSON with no new line. */
function contenderFor(operation, { keys, ...server }) {
  const requests = keys.map((key, number) => {
    const { data, ...body } = operation(number);
    const expected = Buffer.from(JSON.stringify({ data }));
    return {
      bytes: encodeRequest(server.child.url, { 'x-api-key': key }, JSON.stringify(body)),
      accepts: (status, answer) => status === 200 && answer.equals(expected),
    };
  });
  const next = cycle(requests);
  return { ...server, run: (seconds) => sendLoad(server.child.url, next, { seconds }) };
}

export async function measure(lab) {
  const keyscope = await startKeyscope(lab);
  const peer = {
    name: 'mercurius-auth, Redis lookup and limiter',
    ...(await startRedisPeer(lab, 'mercurius-auth', 'servers/mercurius-auth.js')),
  };
  const child = await lab.startScript('servers/mercurius-bare.js');
  const servers = [keyscope, peer, { name: 'Mercurius, no protection', child, keys: keyscope.keys }];
  const race = (title, operation) =>
    runRounds(
      lab,
      `${title}, ${IN_FLIGHT} connections`,
      servers.map((server) => contenderFor(operation, server)),
    );

  const object = await race('One object in Mercurius with its JIT', operations.object);
  const list = await race('List in Mercurius with its JIT, 100 rows of 5 fields', operations.list);
  return [
    rateTarget('one object in Mercurius', object[0], object[1], 0.9),
    rateTarget('list in Mercurius', list[0], list[1], 6),
    rateTarget('list in Mercurius', list[0], list[2], 0.8),
  ];
}
