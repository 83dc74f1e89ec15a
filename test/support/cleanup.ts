import { spawn, type ChildProcess } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

let reaperInput: Socket | undefined;

function tellReaper(message: { started?: number; exited?: number; folder?: string }): void {
  if (!reaperInput) {
    // Detached, so that Ctrl-C does not end it together with the process that it cleans up after.
    const reaper = spawn(process.execPath, [fileURLToPath(new URL('reaper.js', import.meta.url))], {
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
    });
    reaper.unref();
    reaperInput = (reaper.stdin as Socket).unref();
  }
  reaperInput.write(`${JSON.stringify(message)}\n`);
}

/** Kills `child` if it is still running when this process ends, however it ends. */
export function killAtTeardown(child: ChildProcess): void {
  tellReaper({ started: child.pid });
  child.once('exit', () => tellReaper({ exited: child.pid }));
}

/** A new empty folder, removed when this process ends. */
export function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'keyscope-test-'));
  tellReaper({ folder });
  return folder;
}
