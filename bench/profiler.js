// Loaded into a Keyscope process by --profile. SIGUSR2 starts the profiler, and the next one stops it.
import { writeFileSync } from 'node:fs';
import { Session } from 'node:inspector/promises';
import { join } from 'node:path';

const inspector = new Session();
inspector.connect();
let isOn = false;

process.on('SIGUSR2', async () => {
  isOn = !isOn;
  if (isOn) {
    await inspector.post('Profiler.enable');
    await inspector.post('Profiler.start');
  } else {
    const { profile } = await inspector.post('Profiler.stop');
    const file = join(process.env.BENCH_PROFILE_FOLDER, `${process.pid}.cpuprofile`);
    writeFileSync(file, JSON.stringify(profile));
  }
  console.log(`Profiler ${isOn ? 'on' : 'off'}`);
});
