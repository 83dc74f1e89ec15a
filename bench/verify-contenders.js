import { IN_FLIGHT } from './workload.js';

/** A contender in a process of its own. `settings.verifier` names a module of verifiers/. */
export async function startVerifier(lab, name, settings, inFlight = IN_FLIGHT) {
  const isKeyscope = settings.verifier === 'keyscope';
  const child = await lab.startScript('verifier-process.js', settings, { isKeyscope });
  async function tell(path, order = {}) {
    const response = await fetch(child.url + path, { method: 'POST', body: JSON.stringify(order) });
    if (!response.ok) throw new Error(`${name}: ${await response.text()}`);
    return response.json();
  }
  const run = (seconds) => tell('run', { seconds, inFlight });
  return { name, child, isKeyscope, run, settle: () => tell('settle') };
}
