import {
  countNames,
  type Share,
  type Traffic,
  trafficSelection,
  type Usage,
  usageSelection,
} from '../display/traffic.js';
import { connect } from './api.js';
import { Failure } from './failure.js';
import { type PeriodFlags, readPeriod } from './flags.js';
import { fetchKey } from './key-view.js';
import { fetchOwner } from './owners.js';
import { type Cell, type OutputFlags, print, shorten, showTime, table } from './terminal.js';

export type UsageFlags = OutputFlags & PeriodFlags & { by: 'hour' | 'day'; owner?: string; all?: boolean };

const countHeadings = ['ALLOWED', 'DENIED', 'RATE LIMITED', 'CREDITS SPENT'];

function usageTable(usage: readonly Usage[], { by }: UsageFlags): string[] {
  return table([
    [by.toUpperCase(), ...countHeadings],
    ...usage.map((row) => [
      by === 'day' ? row.start.slice(0, 10) : showTime(row.start),
      ...countNames.map((count) => row[count]),
    ]),
    ['Total', ...countNames.map((count) => usage.reduce((sum, row) => sum + row[count], 0))],
  ]);
}

function overview(traffic: Traffic, flags: UsageFlags): string[] {
  const named = (id: string | null, name: string | null): Cell[] => [
    id && shorten(id, 32),
    name && shorten(name, 32),
  ];
  const shares = (list: readonly Share[]): Cell[][] =>
    list.map((share) => [...named(share.id, share.name), ...countNames.map((count) => share[count])]);
  const tallies = (list: Traffic['refusals']): Cell[][] => list.map(({ name, count }) => [name, count]);
  const attention = [
    ...traffic.expiring.map(({ id, name, expiresAt }) => [
      ...named(id, name),
      `expires ${showTime(expiresAt)}`,
    ]),
    ...traffic.lowBalances.map(({ keyId, ownerId, name, remaining }) => [
      ...named(keyId ?? `owner ${ownerId}`, name),
      `credits left: ${remaining}`,
    ]),
    ...traffic.throttled.map(({ id, name, rateLimited }) => [
      ...named(id, name),
      `rate limited: ${rateLimited}`,
    ]),
  ];
  const section = (headings: string[], rows: Cell[][]): string[] =>
    rows.length > 0 ? ['', ...table([headings, ...rows])] : [];
  return [
    ...(traffic.buckets.length > 0
      ? usageTable(traffic.buckets, flags)
      : ['No key was used in this period.']),
    ...section(['REFUSAL', 'REQUESTS'], tallies(traffic.refusals)),
    ...section(['BUSIEST KEYS', 'NAME', ...countHeadings], shares(traffic.keys)),
    ...section(['BUSIEST OWNERS', 'NAME', ...countHeadings], shares(traffic.owners)),
    ...section(['BUSIEST ROOT FIELDS', 'CALLS'], tallies(traffic.rootFields)),
    ...section(['NEEDS ATTENTION', 'NAME', 'WHY'], attention),
  ];
}

export async function usage(id: string | undefined, flags: UsageFlags): Promise<void> {
  const period = Object.entries(readPeriod(flags)).map(
    ([name, time]) => `${name}: ${JSON.stringify(time ?? null)}`,
  );
  const args = `(interval: ${flags.by.toUpperCase()}, ${period.join(', ')})`;
  if (id !== undefined && flags.owner !== undefined)
    throw new Failure("Give a key's id or --owner, and not both.");
  if (flags.all) {
    if ((id ?? flags.owner) !== undefined) throw new Failure("--all: use it with no key's id and no --owner");
    const traffic = await connect()<Traffic>(`{ apiKeyTraffic${args} ${trafficSelection} }`);
    return print(flags, traffic, () => overview(traffic, flags));
  }
  const [fetch, unused] =
    flags.owner === undefined
      ? [fetchKey, 'The key was not used in this period.']
      : [fetchOwner, 'No key of the owner was used in this period.'];
  const { usage: rows } = await fetch<{ usage: Usage[] }>(
    connect(),
    id ?? flags.owner,
    `usage${args} ${usageSelection}`,
  );
  print(flags, rows, () => (rows.length > 0 ? usageTable(rows, flags) : [unused]));
}
