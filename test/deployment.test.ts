// These tests read the Docker files. They build no image and start no container.
import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';

const fileUrl = (path) => new URL(`../${path}`, import.meta.url);
const read = (path) => readFileSync(fileUrl(path), 'utf8');
const linesOf = (text) => text.split('\n').filter((line) => line && !line.startsWith('#'));
const argumentsOf = (instruction, lines) =>
  lines
    .filter((line) => line.startsWith(`${instruction} `))
    .map((line) => line.slice(instruction.length + 1));

const withDefaults = (text) => text.replace(/\$\{\w+:-([^}]*)\}/g, '$1');

const dockerfile = linesOf(read('Dockerfile').replaceAll('\\\n', ''));
const image = dockerfile.slice(dockerfile.findLastIndex((line) => line.startsWith('FROM ')));
const imageEnv = Object.fromEntries(
  argumentsOf('ENV', image).flatMap((line) => line.split(' ').map((pair) => pair.split('='))),
);
const ignored = linesOf(read('.dockerignore'));
const compose = parse(read('docker-compose.yml'));
const { keyscope } = compose.services;

describe('the Dockerfile', () => {
  it('copies only paths that exist and that reach the builder', () => {
    const sources = argumentsOf('COPY', dockerfile)
      .filter((line) => !line.startsWith('--from'))
      .flatMap((line) => line.split(' ').slice(0, -1));

    expect(sources).toContain('src');
    expect(sources.filter((path) => !existsSync(fileUrl(path)))).toEqual([]);
    expect(sources.filter((path) => !ignored.includes(`!${path}`))).toEqual([]);
  });

  it('keeps local data and secrets from the builder', () => {
    expect(ignored[0]).toBe('*');
    const afterExceptions = ignored.slice(ignored.findLastIndex((line) => line.startsWith('!')));
    expect(afterExceptions).toEqual(expect.arrayContaining(['**/.env', '**/.keyscope']));
  });

  it('ships the production dependencies, which include graphql and the TypeScript loader', () => {
    const { packages } = JSON.parse(read('package-lock.json'));

    expect(image).toContain('COPY --from=dependencies /app/node_modules node_modules');
    expect(dockerfile[0]).toMatch(/ AS dependencies$/);
    expect(argumentsOf('RUN', dockerfile)[0]).toMatch(/^npm ci --omit=dev/);
    expect(packages['node_modules/graphql'].dev).toBeUndefined();
    expect(packages['node_modules/tsx'].dev).toBeUndefined();
  });

  it("serves the example shop with the package's program, in a form that receives signals", () => {
    const [entrypoint, command] = ['ENTRYPOINT', 'CMD'].map((name) =>
      JSON.parse(argumentsOf(name, image)[0]),
    );
    const { bin } = JSON.parse(read('package.json'));

    expect([...entrypoint, ...command]).toEqual([
      'keyscope',
      'serve',
      '--config',
      'examples/shop/keyscope.config.json',
    ]);
    expect(existsSync(fileUrl(command.at(-1)))).toBe(true);
    expect(argumentsOf('RUN', image).join()).toContain(`/app/${bin.keyscope} /usr/local/bin/keyscope`);
  });

  it('runs without root and with no secret, and keeps embedded data in a volume', () => {
    expect(argumentsOf('USER', image)).toEqual(['node']);
    expect(Object.keys(imageEnv).filter((name) => /SECRET|ROOT_KEY/.test(name))).toEqual([]);
    expect(argumentsOf('VOLUME', image)).toEqual([imageEnv.KEYSCOPE_DATA_DIR]);
  });

  it('listens on the port that it exposes, and checks its readiness', () => {
    expect(imageEnv.HOST).toBe('0.0.0.0');
    expect(argumentsOf('EXPOSE', image)).toEqual([imageEnv.PORT]);
    const check = JSON.parse(argumentsOf('HEALTHCHECK', image)[0].split(' CMD ')[1]);
    expect(check.at(-1)).toContain('${process.env.PORT}/readyz');
  });
});

describe('docker-compose.yml', () => {
  it('refuses to start without a secret, and has no default root key', () => {
    expect(keyscope.environment.KEYSCOPE_SECRET).toMatch(/^\$\{KEYSCOPE_SECRET:\?[^}]+\}$/);
    expect(keyscope.environment.KEYSCOPE_ROOT_KEY).toBeNull();
  });

  it("publishes the image's port on loopback only", () => {
    expect(keyscope.ports).toEqual([expect.stringMatching(`^127\\.0\\.0\\.1:.+:${imageEnv.PORT}$`)]);
  });

  it('avoids the MongoDB image that does not start on some kernels', () => {
    expect(withDefaults(compose.services.mongodb.image)).toBe('mongo:7.0');
  });

  it("mounts a team's schema where the manual and the Dockerfile say, under the image's packages", () => {
    const folder = `${argumentsOf('WORKDIR', image)[0]}/api`;

    expect(argumentsOf('RUN', image)).toContain('ln -s /app /app/node_modules/keyscope');
    for (const file of ['docker-compose.yml', 'Dockerfile', 'docs/operations.md']) {
      expect(read(file)).toContain(folder);
      expect(read(file)).toMatch(/serve,? --schema,? api\/schema\.ts/);
    }
  });

  describe.each([
    ['mongodb', 'MONGODB_URI'],
    ['redis', 'REDIS_URL'],
  ])('%s', (name, variable) => {
    const service = compose.services[name];

    it('is reached by the server over an internal network, and publishes no port', () => {
      expect(new URL(keyscope.environment[variable]).hostname).toBe(name);
      expect(service.ports).toBeUndefined();
      expect(service.networks.map((network) => compose.networks[network].internal)).toEqual([true]);
      expect(keyscope.networks).toContain(service.networks[0]);
    });

    it('is healthy before the server starts', () => {
      expect(service.healthcheck.test.join(' ')).toContain('ping');
      expect(keyscope.depends_on[name].condition).toBe('service_healthy');
    });

    it('has a fixed version and keeps its data in a named volume', () => {
      expect(withDefaults(service.image)).toMatch(/:\d+\.\d+$/);
      expect(compose.volumes).toHaveProperty(service.volumes[0].split(':')[0]);
    });
  });
});
