// Loopback is never locked out, so every one of these keys is looked at.
import { composeKey, keyFormatSchema, randomBase62 } from '../../dist/keys/format.js';
import { startGuardedNode } from '../http-contenders.js';
import { encodeRequest, sendLoad } from '../http-load.js';
import { residentMb } from '../process-usage.js';
import { profiled } from '../profiles.js';
import { isServed } from '../protection.js';
import { figure, printTable, targetRow } from '../report.js';
import { assertNoErrorLogged } from '../rounds.js';
import { cycle, operations } from '../workload.js';

const MAX_RESIDENT_MB = 400;

const format = keyFormatSchema.parse({});
const wellFormed = () => composeKey(format, 'live', randomBase62(format.idLength)).text;
const wrongChecksum = () => `${wellFormed().slice(0, -6)}zzzzzz`;
const shapeless = () => randomBase62(40);

const accepts = (status, body) => status === 401 && body.includes('"INVALID_API_KEY"');

export async function measure(lab) {
  const { badKeys: count, profile } = lab.flags;
  const { server, keys } = await startGuardedNode(lab);
  const { query, variables } = operations.object(0);
  const body = JSON.stringify({ query, variables });
  const nextKind = cycle([wellFormed, wrongChecksum, wellFormed, shapeless]);
  const next = () => ({ bytes: encodeRequest(server.url, { 'x-api-key': nextKind()() }, body), accepts });

  const before = residentMb(server.pid);
  const flood = () => sendLoad(server.url, next, { count });
  const turn = await (profile ? profiled(server, 'bad keys', flood) : flood());
  const after = residentMb(server.pid);
  assertNoErrorLogged(server);
  if (!(await isServed(server.url, keys[0]))) throw new Error('Keyscope refused a good key afterwards.');

  const requests = turn.count.toLocaleString('en');
  printTable('Distinct bad keys: half well-formed, a quarter with a wrong checksum, a quarter shapeless', [
    {
      requests,
      'per second': figure((turn.count * 1000) / turn.elapsedMs),
      'p99 ms': figure(turn.p99Ms),
      'RSS MB: before': figure(before.now),
      after: figure(after.now),
      peak: figure(after.peak),
    },
  ]);
  return [
    targetRow({
      work: `peak RSS, ${requests} bad keys`,
      measured: `${figure(after.peak)} MB`,
      target: `under ${MAX_RESIDENT_MB} MB`,
      isMet: after.peak < MAX_RESIDENT_MB,
    }),
  ];
}
