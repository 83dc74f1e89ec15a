import { badSetting } from '../errors.js';
import { readText } from './read-text.js';

type Environment = Readonly<Record<string, string | undefined>>;

/** `name=key scope scope; name=key …` */
function parseStaticKeys(text: string): object[] {
  const entries = text.split(/[;\r\n]/).filter((entry) => entry.trim() !== '');
  return entries.map((entry, index) => {
    const [, name, key, scopes = ''] = /^\s*([\w.-]+)=(\S*[^\s=]=*)(?:\s+(.*?))?\s*$/.exec(entry) ?? [];
    if (!name)
      throw badSetting('KEYSCOPE_STATIC_KEYS', `entry ${index + 1} must look like name=key scope scope`);
    return { name, key, scopes: scopes.split(/[\s,]+/).filter(Boolean) };
  });
}

const variables: Record<string, { option: string; secret?: true; parse?: (text: string) => unknown }> = {
  HOST: { option: 'host' },
  PORT: { option: 'port' },
  MONGODB_URI: { option: 'mongodb', secret: true },
  REDIS_URL: { option: 'redis', secret: true },
  KEYSCOPE_DATA_DIR: { option: 'dataDir' },
  KEYSCOPE_SECRET: { option: 'secret', secret: true },
  KEYSCOPE_ROOT_KEY: { option: 'rootKey', secret: true },
  KEYSCOPE_STATIC_KEYS: { option: 'staticKeys', secret: true, parse: parseStaticKeys },
  KEYSCOPE_TRUST_PROXY: { option: 'trustProxy', parse: (text) => text.split(/[\s,]+/).filter(Boolean) },
};

/** The command line's and the tests' own, and those that Kubernetes adds for a service named keyscope. */
const notTheServers =
  /^KEYSCOPE_(?:URL=|KEY(?:_FILE)?=|SIGNING_SECRET(?:_FILE)?=|TEST_|(?:\w+_)?(?:SERVICE_(?:HOST|PORT)|PORT_\d|PORT=tcp:))/;

/** A secret variable, or the content of the file that its `_FILE` twin names. Empty counts as unset. */
export function readSecretVariable(environment: Environment, name: string): string | undefined {
  const file = environment[`${name}_FILE`];
  if (!file) return environment[name]?.trim() || undefined;
  if (environment[name]) throw badSetting(name, `set it or ${name}_FILE, not both`);
  const text = readText(file, `${name}_FILE`).trim();
  if (text === '') throw badSetting(`${name}_FILE`, 'the file is empty');
  return text;
}

/** The settings that variables give, each with the variable's name. */
export function readVariables(
  environment: Environment,
): { option: string; value: unknown; source: string }[] {
  const unknown = Object.entries(environment).find(
    ([name, value]) =>
      name.startsWith('KEYSCOPE_') &&
      !variables[name] &&
      !variables[name.replace(/_FILE$/, '')]?.secret &&
      !notTheServers.test(`${name}=${value}`),
  );
  if (unknown) throw badSetting(unknown[0], 'unknown variable');
  return Object.entries(variables).flatMap(([name, { option, secret, parse }]) => {
    const text = secret ? readSecretVariable(environment, name) : environment[name]?.trim();
    return text ? [{ option, value: parse ? parse(text) : text, source: name }] : [];
  });
}
