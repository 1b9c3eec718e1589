import { machine, type as systemName } from 'node:os';
import ipaddr from 'ipaddr.js';
import { version } from '../../../base/system/version.ts';
import { adminOnly, apiMethod } from '../api/api-method.ts';
import { anything, ref } from '../api/arguments.ts';

/** The version whose API this is, for scripts that choose their calls by it. */
const KALLITHEA_VERSION = '0.7.0';

function rangeOf(network: string): string[] {
  const family = network.includes(':') ? ipaddr.IPv6 : ipaddr.IPv4;
  return [family.networkAddressFromCIDR(network), family.broadcastAddressFromCIDR(network)].map(String);
}

export const serverMethods = [
  apiMethod('test', { required: { args: anything }, permission: adminOnly, run: ({ args }) => args }),

  apiMethod('get_server_info', {
    permission: adminOnly,
    run(_args, { services: { backends, settings } }) {
      const systems = backends.available.map((backend) => [backend.type, backend.version]);
      return {
        kallithea_version: KALLITHEA_VERSION,
        faliro_version: version,
        py_version: '',
        platform: `${systemName()}-${machine()}`,
        ...Object.fromEntries(backends.states.map((state) => [`${state.type}_version`, state.version])),
        git_path: settings.git_path,
        modules: [['faliro', version], ['node', process.versions.node], ...systems],
      };
    },
  }),

  apiMethod('get_ip', {
    aliases: ['show_ip'],
    optional: { userid: ref },
    permission: adminOnly,
    run: ({ userid }, call) => ({
      server_ip_addr: call.caller.address,
      ip_addr_server: call.caller.address,
      user_ips: call
        .user(userid)
        .networks.map((network) => ({ ip_addr: network, ip_range: rangeOf(network) })),
    }),
  }),
];
