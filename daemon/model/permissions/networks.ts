import ipaddr from 'ipaddr.js';
import { AppError } from '../../../schemas/errors.ts';

/** The address of a caller on the control socket, which no restriction applies to. */
export const LOCAL = 'local';

/** Brings each entry to the form `address/bits`, and drops repeats. */
export function normalizeNetworks(entries: string[]): string[] {
  return [...new Set(entries.map(normalizeNetwork))];
}

function normalizeNetwork(entry: string): string {
  const [, address = '', bits] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(entry) ?? [];
  const isV4 = ipaddr.IPv4.isValidFourPartDecimal(address);
  const width = isV4 ? 32 : 128;
  if (!(isV4 || ipaddr.IPv6.isValid(address)) || Number(bits ?? 0) > width) {
    const message = `\`${entry}\` is not an IP address or a network such as 10.0.0.0/8`;
    throw new AppError('invalid_input', message, { field: 'networks' });
  }
  const length = Number(bits ?? width);
  // Callers' addresses are compared as IPv4 where they can be, so `::ffff:10.0.0.1` must be too.
  const plain = ipaddr.process(address);
  if (!isV4 && plain.kind() === 'ipv4' && length >= 96) return `${plain.toString()}/${length - 96}`;
  return `${ipaddr.parse(address).toString()}/${length}`;
}

/** An empty list allows every address. */
export function allowsAddress(networks: string[], address: string): boolean {
  if (networks.length === 0 || address === LOCAL) return true;
  if (!ipaddr.isValid(address)) return false;
  const parsed = ipaddr.process(address);
  return networks.some((text) => {
    const network = ipaddr.parseCIDR(text);
    return network[0].kind() === parsed.kind() && parsed.match(network);
  });
}

/** The key for rate limits: an IPv4 address, or an IPv6 /64, since one client usually controls all of that. */
export function rateLimitKeyOf(address: string): string {
  if (!ipaddr.isValid(address)) return address;
  const parsed = ipaddr.process(address);
  return parsed instanceof ipaddr.IPv6 ? parsed.parts.slice(0, 4).join(':') : parsed.toString();
}

/** Refuses a list that excludes the caller's own address, as they could then not correct it. */
export function refuseLockOut(networks: string[], ownAddress: string): void {
  if (allowsAddress(networks, ownAddress)) return;
  throw new AppError('conflict', `that would shut you out: add your own address, ${ownAddress}`, {
    field: 'networks',
  });
}
