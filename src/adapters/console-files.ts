import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import type { IncomingHttpHeaders } from 'node:http';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { keyHeaders, type KeySource } from '../authentication/sources.js';

/** Where the console is served, and what it talks to. */
export interface ConsoleSite {
  readonly path: string;
  readonly managementPath: string;
  /** Null where only the management API is served. */
  readonly apiPath: string | null;
  /** The host's own app, if the console is a part of one. */
  readonly appUrl: string | null;
  readonly hasUsers: boolean;
  readonly sources: readonly KeySource[];
  readonly requireAllSources: boolean | undefined;
}

export interface ConsoleAnswer {
  readonly status: number;
  readonly headers: Record<string, string>;
  readonly body?: Buffer;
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

const contentTypes: Record<string, string> = {
  'index.html': 'text/html',
  'app.js': 'text/javascript',
  'app.css': 'text/css',
  'icon.svg': 'image/svg+xml',
  'explorer.html': 'text/html',
  'explorer.js': 'text/javascript',
  'explorer.css': 'text/css',
  'licences.txt': 'text/plain',
};

const lastSegment = (path: string): string => path.slice(path.lastIndexOf('/') + 1);

/** What src/console/settings.ts reads. A key never goes into a URL or a cookie, so only headers count. */
function pageSettings(site: ConsoleSite): string {
  const headers = keyHeaders(site.sources);
  const toRoot = `.${'/..'.repeat(site.path.split('/').length - 2)}`;
  return JSON.stringify({
    filesPath: lastSegment(site.path),
    managementPath: toRoot + site.managementPath,
    apiPath: site.apiPath && toRoot + site.apiPath,
    appUrl: site.appUrl,
    hasUsers: site.hasUsers,
    keyHeaders: site.requireAllSources ? headers : headers.slice(0, 1),
  }).replaceAll('<', String.raw`\u003c`);
}

function fillPage(page: string, site: ConsoleSite): string {
  return page
    .replaceAll('="console/', `="${lastSegment(site.path)}/`)
    .replace('id="settings">', (tag) => tag + pageSettings(site));
}

async function loadAsset(name: string, site: ConsoleSite): Promise<Asset> {
  const text = await readFile(new URL(`../console/${name}`, import.meta.url), 'utf8');
  const plain = Buffer.from(name === 'index.html' ? fillPage(text, site) : text);
  const etag = `W/"${createHash('sha256').update(plain).digest('base64url')}"`;
  return { plain, gzipped: await promisify(gzip)(plain), etag };
}

function answerWith(
  name: string,
  { plain, gzipped, etag }: Asset,
  asked: IncomingHttpHeaders,
): ConsoleAnswer {
  const headers = {
    'content-type': `${contentTypes[name]}; charset=utf-8`,
    'content-security-policy': name === 'explorer.html' ? explorerPolicy : consolePolicy,
    'x-content-type-options': 'nosniff',
    'referrer-policy': 'no-referrer',
    'cache-control': 'no-cache',
    vary: 'Accept-Encoding',
    etag,
  };
  if (asked['if-none-match'] === etag) return { status: 304, headers };
  const takesGzip = /\bgzip\b(?!\s*;\s*q=0(?:\.0*)?\s*(?:,|$))/.test(asked['accept-encoding'] ?? '');
  return takesGzip
    ? { status: 200, headers: { ...headers, 'content-encoding': 'gzip' }, body: gzipped }
    : { status: 200, headers, body: plain };
}

/** What answers a GET of each of the console's paths. A file is read when it is first asked for, so a start pays nothing. */
export function consoleRoutes(
  site: ConsoleSite,
): Map<string, (headers: IncomingHttpHeaders) => Promise<ConsoleAnswer>> {
  const routes = new Map<string, (headers: IncomingHttpHeaders) => Promise<ConsoleAnswer>>();
  for (const name of Object.keys(contentTypes)) {
    let loading: Promise<Asset> | undefined;
    routes.set(name === 'index.html' ? site.path : `${site.path}/${name}`, async (headers) => {
      loading ??= loadAsset(name, site).catch((error: unknown) => {
        loading = undefined;
        throw error;
      });
      return answerWith(name, await loading, headers);
    });
  }
  // The page's links are relative, and would break under a trailing slash.
  const redirect = { status: 308, headers: { location: `../${lastSegment(site.path)}` } };
  return routes.set(`${site.path}/`, () => Promise.resolve(redirect));
}

/** The answer's headers, with what the host's middleware has already put in `Vary`. */
export function headersBeside(
  { headers }: ConsoleAnswer,
  vary: string | number | string[] | undefined,
): Record<string, string> {
  return vary && headers.vary ? { ...headers, vary: [vary, headers.vary].flat().join(', ') } : headers;
}
