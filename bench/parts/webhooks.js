import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { temporaryFolder } from '../../test/support/servers.ts';
import { residentMb } from '../process-usage.js';
import { figure, printTable } from '../report.js';

const EVENTS = 100_000;
const DEADLINE_MS = 900_000;

async function until(isDone) {
  const deadline = Date.now() + DEADLINE_MS;
  while (!(await isDone())) {
    if (Date.now() > deadline) throw new Error('The webhooks did not arrive.');
    await sleep(500);
  }
}

/** Events pile up for a receiver that refuses them, which then recovers. */
async function drain(lab, name, { dataDir, ...config }) {
  const taken = { ids: new Set(), count: 0, firstMs: null };
  let isUp = false;
  const receiver = createServer((request, response) => {
    if (isUp) {
      taken.ids.add(request.headers['webhook-id']);
      taken.count++;
      taken.firstMs ??= performance.now();
    }
    request.resume().on('end', () => response.writeHead(isUp ? 204 : 503).end());
  });
  await once(receiver.listen(0, '127.0.0.1'), 'listening');
  try {
    const url = `http://127.0.0.1:${receiver.address().port}/`;
    const webhooks = [{ url, secret: `whsec_${randomBytes(32).toString('base64')}` }];
    const server = await lab.startKeyscope({ ...config, webhooks }, { dataDir });
    const idle = residentMb(server.pid).now;
    await lab.withKeyscope(dataDir ? { dataDir } : config, async ({ keys }) => {
      for (let made = 0; made < EVENTS; made += 1000) await keys.createMany(Array(1000).fill({ name: 'a' }));
    });
    await until(async () => {
      const { body } = await server.request('{ apiKeyWebhooks { waiting } }', { key: server.rootKey });
      return body.data.apiKeyWebhooks[0].waiting === EVENTS;
    });
    const waiting = residentMb(server.pid).peak;
    isUp = true;
    await until(() => taken.ids.size === EVENTS);
    return {
      store: name,
      'idle MB': figure(idle),
      'peak MB, waiting': figure(waiting),
      'peak MB, sending': figure(residentMb(server.pid).peak),
      'sent a second': figure(EVENTS / ((performance.now() - taken.firstMs) / 1000)),
      'sent twice': taken.count - EVENTS,
    };
  } finally {
    await lab.endPart();
    receiver.close().closeAllConnections();
  }
}

export async function measure(lab) {
  printTable(`${EVENTS.toLocaleString('en')} waiting webhooks`, [
    await drain(lab, 'embedded', { dataDir: temporaryFolder() }),
    await drain(lab, 'MongoDB', lab.newStore()),
  ]);
  return [];
}
