import { mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const folder = fileURLToPath(new URL('profiles', import.meta.url));
const TOGGLE_TIMEOUT_MS = 30_000;

export const profilerEnvironment = {
  NODE_OPTIONS: `--import=${new URL('profiler.js', import.meta.url)}`,
  BENCH_PROFILE_FOLDER: folder,
};

async function toggle(child) {
  const seen = child.stdout().length;
  const deadlineMs = Date.now() + TOGGLE_TIMEOUT_MS;
  process.kill(child.pid, 'SIGUSR2');
  while (!child.stdout().includes('Profiler', seen)) {
    if (Date.now() > deadlineMs) throw new Error(`The profiler did not answer:\n${child.stderr()}`);
    await sleep(10);
  }
}

/** Profiles `child` during `work` alone, so that start-up and idle time stay out of the file. */
export async function profiled(child, title, work) {
  mkdirSync(folder, { recursive: true });
  await toggle(child);
  const result = await work();
  await toggle(child);
  const file = join(folder, `${title.toLowerCase().replace(/\W+/g, '-')}.cpuprofile`);
  renameSync(join(folder, `${child.pid}.cpuprofile`), file);
  console.error(`Wrote ${file}`);
  return result;
}
