import { connect } from './api.js';
import { type OutputFlags, print } from './terminal.js';

export async function setPaused(paused: boolean, flags: OutputFlags): Promise<void> {
  await connect()('mutation ($paused: Boolean!) { setApiAccessPaused(paused: $paused) }', { paused });
  print(flags, { paused }, () => [
    paused
      ? 'Access is paused: only key management is served. To undo it: keyscope resume'
      : 'Access is resumed.',
  ]);
}
