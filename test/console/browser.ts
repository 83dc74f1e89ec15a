import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { chromiumPath } from '../support/servers.js';

const quiet = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-quic',
  '--no-first-run',
];

/**
 * This replaces Playwright's own list, so compare the two at each upgrade. Of that, it repeats what would call a server,
 * change an address, or alter how a page loads and closes.
 */
const unwantedFeatures = [
  ...['AimEnabled', 'HttpsFirstBalancedModeAutoEnable', 'HttpsUpgrades', 'LensOverlay', 'MediaRouter'],
  ...['NetworkTimeServiceQuerying', 'OptimizationHints', 'PaintHolding', 'PreconnectToSearch', 'Translate'],
  ...['AvoidUnnecessaryBeforeUnloadCheckSync', 'DestroyProfileOnBrowserClose'],
  // Each new profile would load these pages of the address bar, which cost more than the console does.
  ...['WebUIOmniboxAimPopup', 'WebUIOmniboxFullPopup', 'WebUIOmniboxPopup'],
];
const args = [...quiet, '--disable-gpu', `--disable-features=${unwantedFeatures}`];

export const launchBrowser = () => chromium.launch({ executablePath: chromiumPath, args });

export const shop = 'examples/shop/schema.ts';

export async function issue(server, input) {
  const { body } = await server.request(
    'mutation ($input: CreateApiKeyInput!) { createApiKey(input: $input) { key signingSecret apiKey { id } } }',
    { key: server.rootKey, variables: { input } },
  );
  expect(body.errors).toBeUndefined();
  const { key, signingSecret, apiKey } = body.data.createApiKey;
  return { key, signingSecret, id: apiKey.id };
}

export async function readKey(server, id, fields) {
  const { body } = await server.request(`{ apiKey(id: "${id}") { ${fields} } }`, { key: server.rootKey });
  return body.data.apiKey;
}

/** The code with which the shop answers this key, or OK. */
export async function outcomeOf(server, key) {
  const { body } = await server.request('{ orders { id } }', { key });
  return body.errors?.[0].extensions.code ?? 'OK';
}

export async function runShell(command) {
  const { stdout } = await promisify(execFile)('sh', ['-c', command], { env: { PATH: process.env.PATH } });
  return JSON.parse(stdout);
}

/**
 * Starts Chromium for a file, and gives the function that opens a server's console in a new profile. Every test then
 * also fails on a script error, a breach of the content security policy, a request to another origin, or a secret
 * in a URL or in lasting storage.
 */
export function useBrowser() {
  let browser;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser?.close());

  return async function open(
    server,
    key,
    { path = '#/keys', at = '/console', hasSession = false, ...options } = {},
  ) {
    const context = await browser.newContext({ reducedMotion: 'reduce', locale: 'en-US', ...options });
    context.setDefaultTimeout(20_000);
    const page = await context.newPage();
    const urls = [];
    const faults = [];
    context.on('request', (request) => urls.push(request.url()));
    page.on('framenavigated', (frame) => urls.push(frame.url()));
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('console', (message) => {
      if (/Content.Security.Policy|Trusted|sandbox/i.test(message.text())) faults.push(message.text());
    });
    onTestFinished(async () => {
      const { cookies, origins } = await context.storageState({ indexedDB: true });
      await context.close();
      expect(faults).toEqual([]);
      expect(urls.filter((url) => !url.startsWith(`${server.origin}/`))).toEqual([]);
      expect(urls.join(' ')).not.toMatch(/[A-Za-z0-9]{40}/);
      expect(cookies.map(({ name }) => name).filter((name) => !hasSession || name !== 'session')).toEqual([]);
      const stored = origins.flatMap((origin) => [...origin.localStorage, ...origin.indexedDB]);
      expect(stored.filter(({ name }) => name !== 'keyscope.theme')).toEqual([]);
    });

    const dialog = page.getByRole('dialog');
    const button = (name, within = page) => within.getByRole('button', { name, exact: true });
    const tab = {
      page,
      urls,
      dialog,
      button,
      card: (name) => page.getByRole('region', { name, exact: true }),
      field: (label) => page.getByLabel(label, { exact: true }).and(page.locator('input, textarea, select')),
      follow: (name) => page.getByRole('link', { name, exact: true }).first().click(),
      sees: (text, within = page) => within.getByText(text).first().waitFor(),
      confirm: (name) => button(name, dialog).click(),
      shown: (name) => dialog.getByRole('group', { name }).locator('pre').textContent(),
      listed: () => page.locator('tbody a').allTextContents(),
      async signIn(text) {
        await tab.field('API key').fill(text);
        await button('Sign in').click();
      },
    };
    await page.goto(server.origin + at + path);
    if (key) {
      await tab.signIn(key);
      await button('Sign out').waitFor();
    }
    return tab;
  };
}

/** `expect.poll`, patient enough for a busy machine. */
export const eventually = (read) => expect.poll(read, { timeout: 20_000 });
