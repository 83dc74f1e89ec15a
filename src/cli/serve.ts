import { resolve } from 'node:path';

import { pino } from 'pino';
import { createKeyscope, type Keyscope } from '../index.js';
import { errorKind } from '../logger.js';
import { keyHeaders } from '../authentication/sources.js';
import { boundGarbage } from '../server/heap.js';
import { type Flags, readSettings, type Settings } from '../server/settings.js';
import { type Listening, loadedInTime, startServer } from '../server/start.js';

const shownOnce = 'It can do everything, and is shown only this once. If it is lost, run: keyscope root-key';

function curlLine({ origin, graphqlPath, managementPath, keyscope }: Listening, key: string): string[] {
  const [header] = keyHeaders(keyscope.sources);
  const query = managementPath ? '{ currentApiKey { name scopes } }' : '{ __typename }';
  if (!header) return [];
  const options = `-H "${header.name}: ${header.prefix}${key}" -H 'Content-Type: application/json'`;
  return ['', `curl ${origin}${managementPath ?? graphqlPath} ${options} -d '${JSON.stringify({ query })}'`];
}

/** The root key is made only once the port is ours, so that a failed start cannot lose it. */
async function announce(listening: Listening, { library, server }: Settings): Promise<void> {
  const { origin, graphqlPath, managementPath, keyscope } = listening;
  const root = library.rootKey ? null : await keyscope.createRootKey({ onlyIfEmpty: true });
  const lines = [
    `Keyscope is serving ${origin}${server.schema ? graphqlPath : managementPath}`,
    ...(server.console && managementPath ? [`Console: ${origin}/console`] : []),
    ...(root ? ['', `Root key: ${root.key}`, shownOnce] : []),
    ...curlLine(
      listening,
      root?.key ?? (process.env.KEYSCOPE_ROOT_KEY ? '$KEYSCOPE_ROOT_KEY' : '$KEYSCOPE_KEY'),
    ),
  ];
  process.stdout.write(`${lines.join('\n')}\n`);
}

function settingsFrom(flags: Flags): Promise<Settings> {
  return loadedInTime(readSettings(flags, process.env), '--config');
}

/** Gives the function that stops the server. */
async function start(flags: Flags, onListening: () => void): Promise<(signal: string) => Promise<void>> {
  const settings = await settingsFrom(flags);
  const logger =
    settings.library.logger ?? pino({ name: 'keyscope', level: settings.server.logLevel }, process.stderr);
  // A resolver may drop a promise of its own, and one client's query must not end the server.
  process.on('unhandledRejection', (error) =>
    logger.error({ error: errorKind(error) }, 'A rejection was not handled'),
  );
  const stop = await startServer(settings, logger, (listening) => {
    onListening();
    return announce(listening, settings);
  }).catch((error: unknown) => {
    throw settings.inUsersTerms(error);
  });
  const { mongodb, redis } = settings.library;
  logger.info({ store: mongodb ? 'mongodb' : 'sqlite', limits: redis ? 'redis' : 'this process' }, 'Ready');
  return (signal) => {
    logger.info({ signal }, 'Stopping');
    return stop();
  };
}

/** Runs until SIGTERM or SIGINT, then finishes its requests and writes its usage. */
export async function serve(flags: Flags): Promise<void> {
  boundGarbage();
  // Not `once`: under npm a terminal's Ctrl-C arrives twice, and the second must not cut the stop short.
  const signal = new Promise<string>((stop) => process.on('SIGTERM', stop).on('SIGINT', stop));
  let isListening = false;
  const starting = start(flags, () => (isListening = true));
  await Promise.race([starting, signal]);
  // Until it listens, a node has no request to finish and no root key to show.
  if (!isListening) return;
  const stop = await starting;
  await stop(await signal);
}

export async function issueRootKey(flags: Flags): Promise<void> {
  const { library, inUsersTerms } = await settingsFrom(flags);
  let keyscope: Keyscope | undefined;
  try {
    // No node has a copy of a key that is new, so this works while Redis or a provider of static keys is down.
    keyscope = await createKeyscope({ ...library, redis: undefined, onRedisDown: 'degrade', staticKeys: [] });
    process.stdout.write(`${(await keyscope.createRootKey())?.key}\n`);
    const store = library.mongodb ? 'MongoDB' : resolve(library.dataDir ?? '.keyscope');
    process.stderr.write(
      `Stored in ${store}, and shown only once. Earlier root keys work until they are revoked.\n`,
    );
  } catch (error) {
    throw inUsersTerms(error);
  } finally {
    await keyscope?.close();
  }
}
