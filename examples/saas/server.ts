// An app with a login, two plans and a portal for its customers' keys. After `npm run build`:
//   npx tsx --tsconfig examples/tsconfig.json examples/saas/server.ts
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { ApolloServer } from '@apollo/server';
import { ApolloServerPluginLandingPageDisabled } from '@apollo/server/plugin/disabled';
import { ApolloServerPluginDrainHttpServer } from '@apollo/server/plugin/drainHttpServer';
import { expressMiddleware } from '@as-integrations/express5';
import express, { type Request, type RequestHandler } from 'express';
import { createKeyscope } from 'keyscope';
import { getAuth, requireApiKey } from 'keyscope/express';
import { accountOf, accounts, password, signIn, signOut } from './accounts.js';
import { homePage, signInPage } from './pages.js';
import { schema } from './schema.js';

const keyscope = await createKeyscope({
  strict: true,
  dataDir: process.env.KEYSCOPE_DATA_DIR ?? '.keyscope/saas',
  identify(request: Request) {
    const account = accountOf(request);
    const scopes = ['reports:*', 'billing', 'keys:read', 'keys:write', 'audit:read'];
    return account && { id: account.login, ownerId: account.companyId, scopes };
  },
  plans: {
    free: { scopes: ['reports:read'], rateLimits: [{ limit: 5, windowSeconds: 600 }], maxKeys: 2 },
    pro: {
      scopes: ['reports:*'],
      rateLimits: [{ limit: 1000, windowSeconds: 600 }],
      credits: { refillAmount: 100_000, refillInterval: 'MONTH' },
    },
  },
  defaultPlan: 'free',
});

const app = express();
const httpServer = createServer(app);
const apollo = new ApolloServer({
  schema: keyscope.protect(schema),
  plugins: [
    keyscope.plugin(),
    ApolloServerPluginLandingPageDisabled(),
    ApolloServerPluginDrainHttpServer({ httpServer }),
    { serverWillStart: async () => ({ serverWillStop: () => keyscope.close() }) },
  ],
});
await apollo.start();

app.use(
  '/graphql',
  express.json({ verify: (req, _res, rawBody) => Object.assign(req, { rawBody }) }),
  expressMiddleware(apollo, { context: ({ req }) => keyscope.context(req) }),
);
app.use(keyscope.console({ path: '/portal', endpoint: '/graphql' }));

app.get('/', async (req, res) => {
  const account = accountOf(req);
  const owner = account && (await keyscope.owners.get(account.companyId));
  res
    .set('cache-control', 'no-store')
    .send(account ? homePage(account, owner?.plan ?? 'free') : signInPage());
});

// No plan includes `billing`, so only a user passes this guard, and only from this site. A real app takes payment here.
app.post('/upgrade', requireApiKey(keyscope, { scopes: ['billing'] }), async (req, res) => {
  const { ownerId } = getAuth(req);
  if (ownerId !== null) await keyscope.owners.update(ownerId, { plan: 'pro' });
  res.redirect(303, '/');
});

const fromThisSite: RequestHandler = (req, res, next) =>
  URL.parse(req.get('origin') ?? '')?.host === req.get('host') ? next() : void res.sendStatus(403);

app.post('/sign-in', fromThisSite, express.urlencoded(), (req, res) => {
  const form = (req.body ?? {}) as Record<string, unknown>;
  const session = signIn(form.login, form.password);
  if (session)
    res
      .cookie('session', session, { httpOnly: true, sameSite: 'lax', secure: req.secure })
      .redirect(303, '/');
  else res.status(401).send(signInPage('The login or the password is wrong.'));
});

app.post('/sign-out', fromThisSite, (req, res) => {
  signOut(req);
  res.clearCookie('session').redirect(303, '/');
});

await once(httpServer.listen(Number(process.env.PORT ?? 4000), '127.0.0.1'), 'listening');
const origin = `http://127.0.0.1:${(httpServer.address() as AddressInfo).port}`;
const logins = accounts.map(({ login }) => login).join(' or ');
console.log(`Open ${origin} and sign in as ${logins}, with the password ${password}`);
