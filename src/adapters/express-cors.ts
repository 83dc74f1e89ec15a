import type { IncomingMessage, ServerResponse } from 'node:http';

type Next = (error?: unknown) => void;

/** What this reads of Express's routers, routes and layers. */
interface Stack {
  readonly stack: readonly Layer[];
}
interface Router extends Stack {
  handle(request: IncomingMessage, response: ServerResponse, done: Next): void;
}
interface Layer {
  readonly handle: ((...args: unknown[]) => unknown) & Partial<Stack>;
  readonly route?: Stack & { readonly methods: object; dispatch: Router['handle'] };
}
interface App {
  readonly parent?: App;
  readonly router: Router;
  /** Express 4's, whose `router` throws. */
  readonly _router?: Router;
}
type Request = IncomingMessage & { app?: App; originalUrl?: string; baseUrl?: string };

const copyWith = <T extends object>(original: T, changes: object): T =>
  Object.assign(Object.create(original) as T, changes);
/** The `cors` package and what is named like it, or middleware that sets the headers which only a preflight needs. */
function isCorsHandler({ handle }: Layer): boolean {
  return (
    /cors/i.test(handle.name) ||
    (handle.length === 3 && /access-control-allow-(?:headers|methods)/i.test(String(handle)))
  );
}

/** The same router with nothing in it but CORS middleware and routes for OPTIONS alone. */
function corsOnly<T extends Stack>(router: T): T {
  const stack = router.stack.flatMap((layer): Layer[] => {
    const { route, handle } = layer;
    if (route && Object.keys(route.methods).join() === 'options') return [layer];
    if (route) {
      const kept = corsOnly(route);
      return kept.stack.length > 0 ? [copyWith(layer, { handle: kept.dispatch.bind(kept) })] : [];
    }
    if (!handle.stack) return isCorsHandler(layer) ? [layer] : [];
    const inner = corsOnly(handle as unknown as Router);
    return [copyWith(layer, { handle: inner.handle.bind(inner) })];
  });
  return copyWith(router, { stack });
}

const offered = new WeakSet<IncomingMessage>();

/**
 * Offers a preflight to the app's CORS handlers, wherever they stand. Passing it on with `next` would also hand it to
 * whatever the guard is there to guard. `otherwise` is called if none of them answers.
 */
export function offerToCors(request: Request, response: ServerResponse, otherwise: () => void): void {
  let { app } = request;
  if (!app || offered.has(request)) return otherwise();
  offered.add(request);
  while (app.parent) app = app.parent;
  const { url, baseUrl } = request;
  Object.assign(request, { url: request.originalUrl, baseUrl: '' });
  corsOnly(app._router ?? app.router).handle(request, response, () => {
    Object.assign(request, { url, baseUrl });
    otherwise();
  });
}
