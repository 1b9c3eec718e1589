import { isIP, isIPv4 } from 'node:net';
import ipaddr from 'ipaddr.js';

/** The usual spelling of an address, or `undefined` for other text. An IPv4 address is never left mapped. */
export function normalAddress(text: string): string | undefined {
  // Node accepts no other spelling of these.
  if (isIPv4(text)) return text;
  return isIP(text) && ipaddr.isValid(text) ? ipaddr.process(text).toString() : undefined;
}

/** Tells whether an address lies in one of the networks, which are written `address/bits`. */
export function memberOf(networks: readonly string[]): (address: string) => boolean {
  const ranges = networks.map((network) => ipaddr.parseCIDR(network));
  return (text) => {
    if (ranges.length === 0 || !ipaddr.isValid(text)) return false;
    const address = ipaddr.process(text);
    return ranges.some((range) => range[0].kind() === address.kind() && address.match(range));
  };
}
