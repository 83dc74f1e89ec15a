// A running server or test may be loading dist, so it is never emptied and no file in it is half written.
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { addCommonJs } from './build-commonjs.js';
import { program, root, run, runTypeScript } from './project.js';
import { buildStamp, hashSources, isBuilt } from './staleness.js';

const dist = join(root, 'dist');
const consoleBuild = join(root, 'scripts/build-console.js');

function replaceFile(source, target) {
  const partial = `${target}.${process.pid}.partial`;
  fs.mkdirSync(dirname(target), { recursive: true });
  fs.writeFileSync(partial, fs.readFileSync(source), { mode: target === program ? 0o755 : 0o644 });
  fs.renameSync(partial, target);
}

function compile() {
  const staging = fs.mkdtempSync(join(tmpdir(), 'keyscope-build-'));
  try {
    const succeeded = runTypeScript(['-p', 'tsconfig.json', '--outDir', staging]);
    addCommonJs(staging);
    for (const name of fs.readdirSync(staging, { recursive: true })) {
      if (fs.statSync(join(staging, name)).isFile()) replaceFile(join(staging, name), join(dist, name));
    }
    return succeeded;
  } finally {
    fs.rmSync(staging, { recursive: true, force: true });
  }
}

function removeOlderThan(startedMs, folder) {
  for (const name of fs.readdirSync(folder)) {
    const path = join(folder, name);
    const stats = fs.lstatSync(path, { throwIfNoEntry: false });
    if (stats?.isDirectory()) {
      removeOlderThan(startedMs, path);
      if (fs.readdirSync(path).length === 0) fs.rmdirSync(path);
    } else if (stats && stats.ctimeMs < startedMs) {
      fs.rmSync(path, { force: true });
    }
  }
}

// An install from git runs `prepare` twice.
if (process.argv.includes('--if-stale') && isBuilt()) process.exit();

const sourcesHash = hashSources();
fs.mkdirSync(dist, { recursive: true });
// Marks dist as stale until the build succeeds, and reads the time from the clock that will date the outputs.
fs.writeFileSync(buildStamp, 'unfinished');
const startedMs = fs.statSync(buildStamp).ctimeMs;

const compiled = compile();
const bundled = !fs.existsSync(consoleBuild) || run(process.execPath, [consoleBuild]);
if (!compiled || !bundled) process.exit(1);

removeOlderThan(startedMs, dist);
fs.writeFileSync(buildStamp, sourcesHash);
