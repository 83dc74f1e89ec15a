// Started by cleanup.ts. Its input ends when its parent does, even by SIGKILL, which no exit handler survives.
import { rmSync } from 'node:fs';
import { createInterface } from 'node:readline';

const pids = new Set();
const folders = [];

for await (const line of createInterface({ input: process.stdin })) {
  const { started, exited, folder } = JSON.parse(line);
  if (started) pids.add(started);
  if (exited) pids.delete(exited);
  if (folder) folders.push(folder);
}

for (const pid of pids) {
  try {
    process.kill(pid, 'SIGKILL');
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
  }
}
for (const folder of folders) rmSync(folder, { recursive: true, force: true, maxRetries: 10 });
