import { type Address, type AddressRange, inRanges, parseAddress } from '../access/addresses.js';
import { boundedMap } from '../bounded-map.js';
import type { RequestView } from './request.js';

export interface ProxyTrust {
  readonly trustProxy: readonly AddressRange[];
  /** Only one header counts: a proxy that maintains one passes on whatever a client put in the others. */
  readonly forwardedHeader: string;
}

export interface Peer {
  /** Null when it is unknown, which no address rule accepts. */
  readonly address: Address | null;
  readonly secure: boolean;
}

const maxSpellingLength = 100;
const parsed = boundedMap<{ address: Address | null }>(10_000);

export function readAddress(spelling: string | null | undefined): Address | null {
  if (!spelling || spelling.length > maxSpellingLength) return null;
  let known = parsed.get(spelling);
  if (!known) {
    // A copy, because a slice of a header would keep the whole header in memory.
    const text = Buffer.from(spelling).toString();
    parsed.set(text, (known = { address: parseAddress(text) }));
  }
  return known.address;
}

/** One parameter of an element of RFC 7239's `Forwarded`. */
function parameter(element: string, name: string): string | undefined {
  const pair = element.split(';').find((part) => part.trim().toLowerCase().startsWith(`${name}=`));
  return pair
    ?.trim()
    .slice(name.length + 1)
    .replaceAll('"', '');
}

/** The client: the nearest hop, counted from the right, that is not a trusted proxy. */
export function findPeer(request: RequestView, { trustProxy, forwardedHeader }: ProxyTrust): Peer {
  let address = readAddress(request.peer);
  if (!inRanges(trustProxy, address)) return { address, secure: request.encrypted };

  const standard = forwardedHeader === 'forwarded';
  let protocol = standard ? undefined : request.header('x-forwarded-proto')?.split(',').at(-1);
  for (const hop of request.header(forwardedHeader)?.split(',').reverse() ?? []) {
    address = readAddress(standard ? parameter(hop, 'for') : hop);
    if (standard) protocol = parameter(hop, 'proto');
    if (!inRanges(trustProxy, address)) break;
  }
  return {
    address,
    secure: protocol === undefined ? request.encrypted : /^\s*(?:https|wss)\s*$/i.test(protocol),
  };
}
