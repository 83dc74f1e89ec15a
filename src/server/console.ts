import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { FastifyInstance } from 'fastify';
import type { KeySource } from '../index.js';
import { keyHeaders } from '../authentication/sources.js';

interface ConsoleOptions {
  readonly managementPath: string;
  /** Null where only the management API is served. */
  readonly apiPath: string | null;
  readonly sources: readonly KeySource[];
  readonly requireAllSources: boolean | undefined;
}

interface Asset {
  readonly plain: Buffer;
  readonly gzipped: Buffer;
  readonly etag: string;
}

const closed = "default-src 'none'; base-uri 'none'; form-action 'none'";
const consolePolicy = `${closed}; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; frame-src 'self'; frame-ancestors 'none'; require-trusted-types-for 'script'`;
/** GraphiQL writes style elements. In return its page has no origin, no storage and no network. */
const explorerPolicy = `${closed}; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; frame-ancestors 'self'; sandbox allow-scripts`;

const contentTypes = {
  'index.html': 'text/html',
  'app.js': 'text/javascript',
  'app.css': 'text/css',
  'icon.svg': 'image/svg+xml',
  'explorer.html': 'text/html',
  'explorer.js': 'text/javascript',
  'explorer.css': 'text/css',
  'licences.txt': 'text/plain',
};

/** What src/console/settings.ts reads. A key never goes into a URL or a cookie, so only headers count. */
function pageSettings({ managementPath, apiPath, sources, requireAllSources }: ConsoleOptions): string {
  const headers = keyHeaders(sources);
  return JSON.stringify({
    managementPath: `.${managementPath}`,
    apiPath: apiPath && `.${apiPath}`,
    keyHeaders: requireAllSources ? headers : headers.slice(0, 1),
  }).replaceAll('<', String.raw`\u003c`);
}

async function loadAsset(name: string, options: ConsoleOptions): Promise<Asset> {
  const text = await readFile(new URL(`../console/${name}`, import.meta.url), 'utf8');
  const plain = Buffer.from(
    name === 'index.html' ? text.replace('id="settings">', (tag) => tag + pageSettings(options)) : text,
  );
  const etag = `W/"${createHash('sha256').update(plain).digest('base64url')}"`;
  return { plain, gzipped: await promisify(gzip)(plain), etag };
}

/** Serves the built console. Each file is read when it is first asked for, so a start pays nothing for it. */
export function addConsole(app: FastifyInstance, options: ConsoleOptions): void {
  for (const [name, type] of Object.entries(contentTypes)) {
    let loading: Promise<Asset> | undefined;
    app.get(name === 'index.html' ? '/console' : `/console/${name}`, async ({ headers }, reply) => {
      const { plain, gzipped, etag } = await (loading ??= loadAsset(name, options).catch((error: unknown) => {
        loading = undefined;
        throw error;
      }));
      reply.type(`${type}; charset=utf-8`).headers({
        'content-security-policy': name === 'explorer.html' ? explorerPolicy : consolePolicy,
        'x-content-type-options': 'nosniff',
        'referrer-policy': 'no-referrer',
        'cache-control': 'no-cache',
        vary: [reply.getHeader('vary') ?? [], 'Accept-Encoding'].flat().join(', '),
        etag,
      });
      if (headers['if-none-match'] === etag) return reply.code(304).send();
      const takesGzip = /\bgzip\b(?!\s*;\s*q=0(?:\.0*)?\s*(?:,|$))/.test(headers['accept-encoding'] ?? '');
      return takesGzip ? reply.header('content-encoding', 'gzip').send(gzipped) : reply.send(plain);
    });
  }
  // The page's links are relative, and would break under a trailing slash.
  app.get('/console/', (_request, reply) => reply.redirect('../console', 308));
}
