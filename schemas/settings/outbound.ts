import ipaddr from 'ipaddr.js';
import { duration, integer, list, type Setting } from './kinds.ts';

const HOST_NAME = /^([a-z\d_-]+\.)*[a-z][a-z\d_-]*$/;

/** Brings an address or network to the form `address/bits`. */
function normalize(entry: string): string | undefined {
  if (HOST_NAME.test(entry)) return entry;
  const [address = '', bits] = entry.split(/\/(.*)/);
  const isV4 = ipaddr.IPv4.isValidFourPartDecimal(address);
  const network = `${address}/${bits ?? (isV4 ? 32 : 128)}`;
  return (isV4 || address.includes(':')) && ipaddr.isValidCIDR(network) ? network : undefined;
}

function destinations(about: string): Setting<string[]> {
  const words = list('', about);
  return {
    ...words,
    expects: 'a list of host names, addresses and networks such as 10.0.0.0/8',
    parse(text) {
      const entries = words.parse(text.toLowerCase())!.map(normalize);
      return entries.every((entry) => entry !== undefined) ? entries : undefined;
    },
  };
}

export const outboundSettings = {
  outbound_allow: destinations(
    'Host names, addresses and networks that remotes and webhooks may reach although they are not public.',
  ),
  outbound_deny: destinations(
    'Host names, addresses and networks that they may never reach. It wins over outbound_allow.',
  ),
  outbound_connect_timeout: duration('15s', 'How long another server has to accept a connection.'),
  webhook_timeout: duration('15s', "How long a webhook's receiver has to answer."),
  webhook_attempts: integer(10, [1, 100], 'Tries for one delivery.'),
  webhook_retry_delay: duration(
    '10s',
    'Wait after the first failed try. Each later wait is three times as long, up to six hours.',
  ),
  webhook_log_size: integer(200, [1, 100_000], 'Finished deliveries kept for each webhook.'),
};
