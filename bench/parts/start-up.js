import { setTimeout as sleep } from 'node:timers/promises';
import { temporaryFolder } from '../../test/support/servers.ts';
import { residentMb } from '../process-usage.js';
import { isServed } from '../protection.js';
import { figure, printTable, range } from '../report.js';
import { median } from '../statistics.js';
import { activeKeyInputs } from '../workload.js';

const IDLE_MS = 2000;

async function startOnce(lab, { store, dataDir, key }) {
  const startedMs = performance.now();
  const server = await lab.startKeyscope(store, { dataDir });
  if (!(await isServed(server.url, key))) throw new Error('Keyscope refused its first request.');
  const startMs = performance.now() - startedMs;
  await sleep(IDLE_MS);
  const idleMb = residentMb(server.pid).now;
  await server.stop();
  return { startMs, idleMb };
}

export async function measure(lab) {
  const setUps = [
    { name: 'embedded SQLite', store: {}, dataDir: temporaryFolder(), starts: [] },
    { name: 'MongoDB and Redis', store: lab.newStore(), starts: [] },
  ];
  for (const setUp of setUps) {
    const options = { ...setUp.store, dataDir: setUp.dataDir };
    [{ key: setUp.key }] = await lab.withKeyscope(options, ({ keys }) => keys.createMany(activeKeyInputs()));
  }
  for (let round = 0; round < lab.flags.rounds; round++)
    for (const setUp of setUps) setUp.starts.push(await startOnce(lab, setUp));

  const rows = setUps.map(({ name, starts }) => {
    const timesMs = starts.map(({ startMs }) => startMs);
    return {
      store: name,
      'ms to the first answer': figure(median(timesMs)),
      spread: range(timesMs),
      [`RSS MB after ${IDLE_MS / 1000} s idle`]: figure(median(starts.map(({ idleMb }) => idleMb))),
    };
  });
  printTable('Start-up of keyscope serve, over a store of 1,000 keys', rows);
  return [];
}
