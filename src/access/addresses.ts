import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';

type Parsed = ipaddr.IPv4 | ipaddr.IPv6;

/** One client address. IPv4 that a dual-stack socket reports as `::ffff:a.b.c.d` is plain IPv4 here. */
export interface Address {
  readonly parsed: Parsed;
  readonly text: string;
  /** What counts as one client: the address, or its /64 for IPv6. */
  readonly network: string;
  readonly loopback: boolean;
}

export interface AddressRange {
  readonly base: Parsed;
  readonly bits: number;
  readonly text: string;
}

const bitsOf = (parsed: Parsed): number => (parsed.kind() === 'ipv4' ? 32 : 128);

/** `isIP` comes first because ipaddr.js also reads octal, hexadecimal and short IPv4 forms. */
function parseStrictly(text: string): Parsed | null {
  const version = isIP(text);
  if (version === 0) return null;
  if (version === 4) return ipaddr.IPv4.parse(text);
  // URL's parser turns a dotted tail into groups. ipaddr.js would take `::1.2.3.4` for `::ffff:1.2.3.4`.
  const host = URL.parse(`http://[${text.replace(/%.*$/, '')}]`)?.hostname;
  return host ? ipaddr.process(host.slice(1, -1)) : null;
}

/** Reads an address as sockets and proxies write it: bare, in brackets or quotes, with a port or a zone. */
export function parseAddress(spelling: string): Address | null {
  const text = spelling.trim().replace(/^"(.*)"$/, '$1');
  const wrapped = /^\[(.+)\](?::[\w.-]+)?$/.exec(text) ?? /^([\d.]+):[\w.-]+$/.exec(text);
  const parsed = parseStrictly(wrapped?.[1] ?? text);
  if (!parsed) return null;
  const canonical = parsed.toString();
  return {
    parsed,
    text: canonical,
    network:
      parsed instanceof ipaddr.IPv6
        ? `${new ipaddr.IPv6([...parsed.parts.slice(0, 4), 0, 0, 0, 0]).toString()}/64`
        : canonical,
    loopback: parsed.range() === 'loopback',
  };
}

/** Reads an address or a CIDR range. */
export function parseRange(text: string): AddressRange | null {
  const [, host = '', prefix] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const base = parseStrictly(host);
  if (!base) return null;
  const mappedBits = base.kind() === 'ipv4' && host.includes(':') ? 96 : 0;
  const bits = prefix === undefined ? bitsOf(base) : Number(prefix) - mappedBits;
  return bits >= 0 && bits <= bitsOf(base) ? { base, bits, text } : null;
}

/** A range that cannot be read matches nothing. */
export function parseRanges(texts: readonly string[]): AddressRange[] {
  return texts.flatMap((text) => parseRange(text) ?? []);
}

function matches(range: AddressRange, parsed: Parsed): boolean {
  return range.base.kind() === parsed.kind() && parsed.match(range.base, range.bits);
}

export function inRanges(ranges: readonly AddressRange[], address: Address | null): boolean {
  return address !== null && ranges.some((range) => matches(range, address.parsed));
}

export function rangeWithin(inner: AddressRange, outer: readonly AddressRange[]): boolean {
  return outer.some((range) => range.bits <= inner.bits && matches(range, inner.base));
}

/** Two CIDR ranges are nested or disjoint, so each overlap is one of the ranges themselves. */
export function intersectRanges(a: readonly AddressRange[], b: readonly AddressRange[]): AddressRange[] {
  const both = [...a.filter((range) => rangeWithin(range, b)), ...b.filter((range) => rangeWithin(range, a))];
  return [...new Map(both.map((range) => [range.text, range])).values()];
}
