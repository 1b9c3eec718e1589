import ipaddr from 'ipaddr.js';
import type { Settings } from '../../../schemas/settings/index.ts';

export type OutboundRules = Pick<Settings, 'outbound_allow' | 'outbound_deny'>;

export interface Objection {
  /** Completes "the host is …". */
  why: string;
  setting: keyof OutboundRules;
}

type Address = ipaddr.IPv4 | ipaddr.IPv6;

const GLOBAL_IPV6 = ipaddr.parseCIDR('2000::/3');
const NAT64 = ipaddr.parseCIDR('64:ff9b::/96');
const RANGE_NAMES: Record<string, string> = {
  loopback: 'loopback',
  linkLocal: 'link-local',
  private: 'private',
  uniqueLocal: 'private',
  carrierGradeNat: 'private',
};

/** An IPv6 address that stands for an IPv4 one is judged as that. */
function unwrap(text: string): Address {
  const address = ipaddr.process(text);
  const isTranslated = address.kind() === 'ipv6' && address.match(NAT64);
  return isTranslated ? ipaddr.fromByteArray(address.toByteArray().slice(12)) : address;
}

function lists(entries: string[], host: string, address: Address | undefined): boolean {
  return entries.some((entry) => {
    if (!entry.includes('/')) return entry === host.toLowerCase().replace(/\.$/, '');
    const network = ipaddr.parseCIDR(entry);
    return address?.kind() === network[0].kind() && address.match(network);
  });
}

/** Why the daemon must not connect to `host` at this address. Without an address, judges the name alone. */
export function objectionTo(rules: OutboundRules, host: string, addressText?: string): Objection | undefined {
  const address = addressText === undefined ? undefined : unwrap(addressText);
  if (lists(rules.outbound_deny, host, address)) return { why: 'on the deny list', setting: 'outbound_deny' };
  if (!address || lists(rules.outbound_allow, host, address)) return undefined;
  const range = address.range();
  if (range === 'unicast' && (address.kind() === 'ipv4' || address.match(GLOBAL_IPV6))) return undefined;
  return { why: `a ${RANGE_NAMES[range] ?? 'reserved'} address`, setting: 'outbound_allow' };
}
