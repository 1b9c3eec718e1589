import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { askClient, type Checkout, noDestination } from '../../vcs/contract/checkout.ts';
import { lineSpan } from './protocol/pkt-line.ts';

const git = (...args: string[]): Promise<string> => askClient('git', args);

/** The remote that a plain `git push` would use. */
async function usualRemote(): Promise<string> {
  const branch = await git('symbolic-ref', '--quiet', '--short', 'HEAD');
  for (const key of [`branch.${branch}.pushRemote`, 'remote.pushDefault', `branch.${branch}.remote`]) {
    const name = await git('config', key);
    if (name) return name;
  }
  if (await git('config', 'remote.origin.url')) return 'origin';
  throw noDestination('the name of a remote');
}

/** The Git working copy that `faliro push` runs in. `destination` is a URL or a remote. */
export async function gitCheckout(destination: string | undefined): Promise<Checkout> {
  const remote = destination ?? (await usualRemote());
  const written =
    (await git('config', `remote.${remote}.pushurl`)) || (await git('config', `remote.${remote}.url`));
  const url = await (written
    ? git('remote', 'get-url', '--push', '--', remote)
    : git('ls-remote', '--get-url', '--', remote));
  const hasUpstream = Boolean(await git('rev-parse', '--abbrev-ref', '@{upstream}'));
  const describe = (fields: object): string =>
    Object.entries({ url, ...fields })
      .map(([key, value]) => `${key}=${value}\n`)
      .join('');

  return {
    url,
    stateDir: join(await git('rev-parse', '--absolute-git-dir'), 'faliro-push'),

    pushCommand(relayUrl, extra) {
      const settings = [
        [`url.${relayUrl}.insteadOf`, written || remote],
        [`url.${relayUrl}.pushInsteadOf`, written || remote],
        [`http.${relayUrl}.proxy`, ''],
        // The relay answers an upload of git-lfs only once all its pieces are through.
        ['lfs.activitytimeout', '0'],
        // Without this, git would only advise a new branch to name itself.
        ...(hasUpstream ? [] : [['push.default', 'current']]),
      ];
      const given = Number(process.env['GIT_CONFIG_COUNT'] ?? 0);
      const env: Record<string, string> = { GIT_CONFIG_COUNT: String(given + settings.length) };
      for (const [at, [key = '', value = '']] of settings.entries())
        Object.assign(env, {
          [`GIT_CONFIG_KEY_${given + at}`]: key,
          [`GIT_CONFIG_VALUE_${given + at}`]: value,
        });
      return {
        program: 'git',
        args: ['push', ...(process.stderr.isTTY ? ['--progress'] : []), remote, ...extra],
        env,
      };
    },

    isSuccess: (exitCode) => exitCode === 0,

    // Threads make a pack differ from run to run, but what comes before it says all: ids, refs and options.
    async keyOf(body) {
      const lines: Buffer[] = [];
      for (
        let next = await body.peek(4);
        next.length === 4 && next.toString() !== 'PACK';
        next = await body.peek(4)
      )
        lines.push(await body.take(lineSpan(next)));
      const start = Buffer.concat(lines);
      body.unread(start);
      return createHash('sha256').update(start).digest('hex');
    },

    async credentials() {
      const filled = await askClient('git', ['credential', 'fill'], describe({}));
      const [username, password] = ['username', 'password'].map(
        (key) => new RegExp(`^${key}=(.*)$`, 'm').exec(filled)?.[1],
      );
      return { username, password };
    },

    remember: async (credentials) => {
      await askClient('git', ['credential', 'approve'], describe(credentials));
    },
  };
}
