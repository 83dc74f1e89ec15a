import type { Metrics } from '../activity/metrics.js';
import type { Reporter } from '../activity/reporter.js';
import type { Authenticator } from '../authentication/authenticator.js';
import type { FindUser } from '../authentication/users.js';
import type { BudgetServices } from '../budget/payer.js';
import type { ResourceTypes } from '../keys/resource-types.js';
import type { SettingsWatch } from '../keys/settings-watch.js';
import type { Responder } from './response.js';

/** What all the requests of one Keyscope share. */
export interface RequestServices {
  readonly authenticator: Authenticator;
  /** Null without the option `identify`. */
  readonly findUser: FindUser | null;
  readonly budget: BudgetServices;
  readonly settings: SettingsWatch;
  readonly resourceTypes: ResourceTypes;
  readonly responder: Responder;
  readonly reporter: Reporter;
  readonly metrics: Metrics;
  readonly now: () => number;
}
