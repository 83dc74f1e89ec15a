import { dirname, resolve } from 'node:path';
import { z } from 'zod';
import { originSchema } from '../authentication/forgery.js';
import { badSetting, KeyscopeError, parseWith } from '../errors.js';
import type { KeyscopeOptions } from '../index.js';
import { maxObjects } from '../size.js';
import { loadModule } from './load-module.js';
import { parseJson, readText } from './read-text.js';
import { readVariables } from './variables.js';

export interface Flags {
  readonly config?: string | undefined;
  readonly schema?: string | undefined;
  readonly host?: string | undefined;
  readonly port?: string | undefined;
}

const count = z.int().min(1);
const portProblem = 'must be a number from 0 to 65535';

const serverSchema = z.object({
  schema: z.string().min(1).optional(),
  host: z.string().min(1).default('127.0.0.1'),
  port: z
    .preprocess(
      (port) => (typeof port === 'string' && /^\d+$/.test(port) ? Number(port) : port),
      z.int(portProblem).min(0, portProblem).max(65_535, portProblem),
    )
    .default(4000),
  management: z
    .union(
      [
        z.boolean(),
        z.string().regex(/^(?!\/(?:graphql|healthz|readyz|metrics|console)(?:\/|$))(?:\/[\w-]+)+$/),
      ],
      'must be true, false or a free path such as /admin',
    )
    .default(true),
  console: z.boolean().default(true),
  batching: z.boolean().default(false),
  jit: z.boolean().default(false),
  corsOrigins: z.array(z.literal('*').or(originSchema)).default([]),
  limits: z
    .strictObject({
      bodyBytes: count.default(1_048_576),
      tokens: count.default(15_000),
      depth: count.default(20),
      aliases: count.default(100),
      objects: count.default(maxObjects),
      batchSize: count.default(100),
      subscriptions: count.default(5000),
    })
    .prefault({}),
  logLevel: z.enum(['info', 'warn', 'error', 'silent']).default('info'),
});

export type ServerSettings = z.output<typeof serverSchema>;

export interface Settings {
  readonly server: ServerSettings;
  readonly library: KeyscopeOptions;
  /** Rewrites an error about an option to name the flag or variable that it came from. */
  readonly inUsersTerms: (error: unknown) => unknown;
}

export async function readConfig(path: string): Promise<Record<string, unknown>> {
  const config = /\.[cm]?[jt]s$/.test(path)
    ? await loadModule(path, '--config')
    : parseJson(readText(path, '--config'), '--config');
  if (typeof config !== 'object' || config === null || Array.isArray(config))
    throw badSetting('--config', 'must hold an object');
  return Object.fromEntries(
    Object.entries(config).map(([option, value]: [string, unknown]) => {
      const isPath = typeof value === 'string' && (option === 'schema' || option === 'dataDir');
      return [option, isPath ? resolve(dirname(path), value) : value];
    }),
  );
}

/** Flags beat variables, which beat the file. */
export async function readSettings(
  { config, schema, host, port }: Flags,
  environment: NodeJS.ProcessEnv,
): Promise<Settings> {
  const merged = config ? await readConfig(config) : {};
  const sources = new Map<string, string>(merged.secret ? [] : [['secret', 'KEYSCOPE_SECRET']]);
  const flags = Object.entries({ schema, host, port }).map(([option, value]) => ({
    option,
    value,
    source: `--${option}`,
  }));
  for (const { option, value, source } of [...readVariables(environment), ...flags]) {
    if (value === undefined) continue;
    merged[option] = value;
    sources.set(option, source);
  }

  const inUsersTerms = (error: unknown): unknown => {
    const option = error instanceof KeyscopeError ? error.input?.split('.')[0] : undefined;
    const source = sources.get(option ?? '');
    if (!(error instanceof KeyscopeError) || !option || !source) return error;
    return new KeyscopeError(error.code, source + error.message.slice(option.length));
  };
  const server = parseWith(
    serverSchema,
    merged,
    (input, problem) => inUsersTerms(badSetting(input, problem)) as Error,
  );
  const library = Object.fromEntries(
    Object.entries(merged).filter(([option]) => !Object.hasOwn(serverSchema.shape, option)),
  );
  return { server, library, inUsersTerms };
}
