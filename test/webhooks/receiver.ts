import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';
import { expect, onTestFinished } from 'vitest';

export const newSecret = () => `whsec_${randomBytes(32).toString('base64')}`;

/** `expect.poll`, patient enough for a busy machine. */
export const eventually = (read) => expect.poll(read, { timeout: 45_000, interval: 50 });

/**
 * A receiver that checks each request with the `standardwebhooks` package. `answer(event)` gives a status, or
 * `[status, headers]`, or null never to answer. `tried` has every request, and `taken` those that got a 2xx.
 */
export async function startReceiver(answer = () => 204) {
  const secret = newSecret();
  const receiver = {
    answer,
    tried: [],
    taken: [],
    types: () => receiver.taken.map(({ type }) => type).sort(),
  };
  const server = createServer(async (request, response) => {
    const { headers } = request;
    const body = await text(request).catch(() => null);
    if (body === null) return;
    const event = { ...new Webhook(secret).verify(body, headers), id: headers['webhook-id'], headers, body };
    receiver.tried.push(event);
    const [status, given] = [receiver.answer(event)].flat();
    if (status === null) return;
    if (status < 300) receiver.taken.push(event);
    response.writeHead(status, given).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const origin = `http://127.0.0.1:${server.address().port}`;
  return Object.assign(receiver, { origin, options: { url: `${origin}/hook?token=url-token`, secret } });
}
