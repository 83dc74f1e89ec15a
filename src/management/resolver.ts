import 'reflect-metadata';
import { Directive } from 'type-graphql';
import type { Gate } from '../requests/gate.js';
import type { Session } from '../requests/session.js';
import { foreignContext, sessionOf } from '../requests/context.js';
import type { Grant } from '../access/grant.js';
import { refuse } from '../refusal.js';
import { toGraphQLError } from '../guards/execution.js';
import type { ScopeCatalogue } from '../directives/scope-catalogue.js';
import { badInput } from '../errors.js';
import type { Reading } from '../keys/read.js';
import type { Webhooks } from '../webhooks/webhooks.js';
import { type KeyManager, keyManager, type ManagementServices } from './key-manager.js';

export interface ResolverServices extends ManagementServices {
  readonly gate: Gate;
  readonly catalogue: ScopeCatalogue;
  readonly webhooks: Webhooks;
}

/** Both reports for each key of a full page. */
const maxReports = 400;
const reportCounts = new WeakMap<object, number>();

/** `@auth`, with one scope or for any valid key. */
export function Needs(scope?: string): MethodDecorator {
  return Directive(scope ? `@auth(scopes: ["${scope}"])` : '@auth');
}

/** What the management resolvers share. They hold no rule: they pass the caller and its input on. */
export class ManagementResolver {
  protected readonly services: ResolverServices;

  constructor(services: ResolverServices) {
    this.services = services;
  }

  protected sessionOf(context: object): Session {
    const session = sessionOf(this.services.gate, context);
    if (!session) throw toGraphQLError(foreignContext);
    return session;
  }

  /** What the caller can use now. The grant that it manages keys by may be wider than its plan. */
  protected grantOf(context: object): Grant {
    const { caller } = this.sessionOf(context);
    if (!caller) throw toGraphQLError(refuse('MISSING_API_KEY'));
    return caller.grant;
  }

  /** Each report reads the store, so a request may ask for only so many. */
  protected countReport(context: object, weight = 1): void {
    const session = this.sessionOf(context);
    const count = (reportCounts.get(session) ?? 0) + weight;
    reportCounts.set(session, count);
    if (count > maxReports)
      throw badInput(
        'usage',
        `the limit is ${maxReports} usage and unusedScopes fields a request, with apiKeyTraffic as 100`,
      );
  }

  protected keysOf(context: object, reading?: Reading): KeyManager {
    return keyManager(this.services, this.sessionOf(context).actor(), reading);
  }
}
