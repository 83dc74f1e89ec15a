import { connect } from './api.js';
import { Failure } from './failure.js';
import { counted, type OutputFlags, print, showTime, table } from './terminal.js';

interface Status {
  readonly origin: string;
  readonly waiting: number;
  readonly waitingSince: string | null;
  readonly lastDeliveredAt: string | null;
  readonly lastFailedAt: string | null;
  readonly lastFailure: string | null;
}

const none = 'The server has no webhooks. Add them to its configuration, as the option webhooks.';

/** Several may share an origin, so each has its place in the configuration too. */
const nameOf = ({ origin }: Pick<Status, 'origin'>, index: number): string => `${index + 1}. ${origin}`;

export async function status(flags: OutputFlags): Promise<void> {
  const selection = 'origin events waiting waitingSince lastDeliveredAt lastFailedAt lastFailure';
  const receivers = await connect()<Status[]>(`{ apiKeyWebhooks { ${selection} } }`);
  const rows = receivers.map((receiver, index) => [
    nameOf(receiver, index),
    `${receiver.waiting}${receiver.waitingSince ? `, since ${showTime(receiver.waitingSince)}` : ''}`,
    showTime(receiver.lastDeliveredAt),
    receiver.lastFailure && `${showTime(receiver.lastFailedAt)}: ${receiver.lastFailure}`,
  ]);
  print(flags, receivers, () =>
    rows.length > 0 ? table([['RECEIVER', 'WAITING', 'LAST DELIVERY', 'LAST FAILURE'], ...rows]) : [none],
  );
}

export async function test(flags: OutputFlags): Promise<void> {
  type Trial = { origin: string; failure: string | null };
  const trials = await connect()<Trial[]>('mutation { testApiKeyWebhooks { origin failure } }');
  if (trials.length === 0) throw new Failure(none);
  const rows = trials.map((trial, index) => [nameOf(trial, index), trial.failure ?? 'delivered']);
  print(flags, trials, () => table([['RECEIVER', 'RESULT'], ...rows]));
  const failed = trials.filter(({ failure }) => failure !== null).length;
  if (failed > 0) throw new Failure(`${counted(failed, 'receiver')} did not take the trial.`);
}
