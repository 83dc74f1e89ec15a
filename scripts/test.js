import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { root } from './project.js';
import { setUp } from './set-up.js';
import { installSidePackages, testFolders } from './side-packages.js';

function summarize(reportFile, succeeded) {
  const files = existsSync(reportFile) ? JSON.parse(readFileSync(reportFile, 'utf8')).testResults : [];
  const counts = { passed: 0, failed: 0, skipped: 0 };
  for (const file of files) {
    const statuses = file.assertionResults.map(({ status }) => status);
    for (const status of statuses) counts[status in counts ? status : 'skipped']++;
    // A file that cannot be loaded, or whose hook throws, fails without a failed test.
    if (file.status === 'failed' && !statuses.includes('failed')) counts.failed++;
  }
  // So does a run whose set-up throws, or that leaves an error unhandled.
  if (!succeeded) counts.failed ||= 1;
  return `${counts.passed} passed, ${counts.failed} failed, ${counts.skipped} skipped`;
}

setUp();
testFolders.forEach(installSidePackages);

const folder = mkdtempSync(join(tmpdir(), 'keyscope-report-'));
const reportFile = join(folder, 'report.json');
const reporters = ['--reporter=default', '--reporter=json', `--outputFile.json=${reportFile}`];
const args = ['node_modules/vitest/vitest.mjs', 'run', ...reporters, ...process.argv.slice(2)];
const vitest = spawn(process.execPath, args, { cwd: root, stdio: 'inherit' });
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => vitest.kill(signal));

const [code] = await once(vitest, 'exit');
console.log(summarize(reportFile, code === 0));
rmSync(folder, { recursive: true });
process.exitCode = code ?? 1;
