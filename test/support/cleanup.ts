import { spawn, type ChildProcess } from 'node:child_process';
import { mkdtempSync, statfsSync } from 'node:fs';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const MEMORY = '/dev/shm';
const ROOM_BYTES = 6 * 2 ** 30;

let reaperInput: Socket | undefined;

function tellReaper(message: { started?: number; exited?: number; folder?: string }): void {
  if (!reaperInput) {
    // Detached, so that Ctrl-C does not end it together with the process that it cleans up after.
    const reaper = spawn(process.execPath, [fileURLToPath(new URL('reaper.js', import.meta.url))], {
      detached: true,
      env: {},
      stdio: ['pipe', 'ignore', 'ignore'],
    });
    reaper.unref();
    reaperInput = (reaper.stdin as Socket).unref();
  }
  reaperInput.write(`${JSON.stringify(message)}\n`);
}

/** Kills `child` if it is still running at `cleanUp` or when this process ends, however it ends. */
export function killAtTeardown(child: ChildProcess): void {
  tellReaper({ started: child.pid });
  child.once('exit', () => reaperInput && tellReaper({ exited: child.pid }));
}

/** A new empty folder, removed at `cleanUp` or when this process ends. */
export function temporaryFolder(parent = tmpdir()): string {
  const folder = mkdtempSync(join(parent, 'keyscope-test-'));
  tellReaper({ folder });
  return folder;
}

function hasRoom(folder: string): boolean {
  try {
    const { bavail, bsize } = statfsSync(folder);
    return bavail * bsize > ROOM_BYTES;
  } catch {
    return false;
  }
}

/** For a test's store, in memory where there is room. Each new store syncs many files, and no test cuts the power. */
export function storeFolder(): string {
  return temporaryFolder(hasRoom(MEMORY) ? MEMORY : tmpdir());
}

export function cleanUp(): void {
  reaperInput?.end();
  reaperInput = undefined;
}
