import { join } from 'node:path';
import { askClient, type Checkout, noDestination } from '../../vcs/contract/checkout.ts';

const NOTHING_TO_PUSH = 1;

/** The Mercurial working copy that `faliro push` runs in. `destination` is a URL or a name in `[paths]`. */
export async function hgCheckout(destination: string | undefined, root: string): Promise<Checkout> {
  const listed = await askClient('hg', ['config', 'paths', 'auth', '--template', '{name}\\0{value}\\0']);
  const config = new Map(
    Array.from(listed.matchAll(/([^\0]*)\0([^\0]*)\0/g), ([, name = '', value = '']) => [name, value]),
  );
  const named = (destination ? [destination] : ['default-push', 'default']).flatMap((name) => [
    `${name}:pushurl`,
    name,
  ]);
  const url = named.map((name) => config.get(`paths.${name}`)).find(Boolean) ?? destination;
  if (!url) throw noDestination('a name from [paths]');

  return {
    url,
    stateDir: join(root, '.hg', 'faliro-push'),

    // hg expands variables in a path.
    pushCommand: (relayUrl, extra) => ({
      program: 'hg',
      args: [
        'push',
        '--config',
        'paths.faliro-push=$FALIRO_RELAY',
        '--config',
        'http_proxy.always=no',
        ...extra,
        'faliro-push',
      ],
      env: { FALIRO_RELAY: relayUrl },
    }),

    isSuccess: (exitCode) => exitCode === 0 || exitCode === NOTHING_TO_PUSH,

    // See `auth` in `hg help config`: the longest prefix wins.
    credentials() {
      const bare = (text: string): string => text.replace(/^\w+:\/\/([^/]*@)?/, '').replace(/^\*$/, '');
      const isSecure = url.startsWith('https:');
      const [best] = [...config]
        .flatMap(([key, prefix]) =>
          /^auth\..*\.prefix$/.test(key) ? [{ group: key.slice(0, -'prefix'.length), prefix }] : [],
        )
        .filter(({ group, prefix }) => {
          const schemes = /^(\w+):\/\//.exec(prefix)?.[1] ?? config.get(`${group}schemes`) ?? 'https';
          return (
            bare(url).startsWith(bare(prefix)) && schemes.split(/\s+/).includes(isSecure ? 'https' : 'http')
          );
        })
        .sort((a, b) => bare(b.prefix).length - bare(a.prefix).length);
      const [username, password] = ['username', 'password'].map(
        (key) => best && config.get(best.group + key),
      );
      return Promise.resolve({ username, password });
    },
  };
}
