import { expect, it, onTestFinished, vi } from 'vitest';
import { supervision } from '../../src/storage/mongodb/supervise.js';

it('of the writes that were given up while they waited for a connection, only a refund is sent', async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const supervise = supervision(async () => {}, 2);
  const sent = [];
  let confirm;
  const confirmed = new Promise((resolve) => (confirm = resolve));
  const call = (method, ...args) =>
    supervise(method, () => (sent.push([method, ...args].join(' ')), confirmed), args);

  const calls = Promise.allSettled([
    ...[-1, -2, 3].map((amount) => call('addCredits', 'id', amount)),
    call('findByIds'),
  ]);
  await vi.advanceTimersByTimeAsync(2100);
  expect((await calls).map(({ status }) => status)).not.toContain('fulfilled');
  confirm(true);
  await call('update');

  expect(sent).toEqual(['addCredits id -1', 'findByIds', 'addCredits id 3', 'update']);
});
