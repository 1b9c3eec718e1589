import { startServerProcess } from '../../bench/servers/server.ts';
import { atEnd, tempFolder } from '../support/fixtures.ts';
import { attempt, run } from '../support/run.ts';

/** An empty /run also hides systemd, so that a package's scripts stop no real service. */
const MOUNT = `set -e
for name in etc usr var; do
  mkdir "$0/$name" "$0/$name.work"
  mount -t overlay overlay -o "lowerdir=/$name,upperdir=$0/$name,workdir=$0/$name.work" "/$name"
done
mount -t tmpfs tmpfs /run
echo mounted
exec sleep infinity`;

/** This machine, in a mount namespace in which changes to /etc, /usr and /var last only as long as the test file. */
export async function overlayMachine() {
  if (process.getuid!() !== 0) throw new Error('installing a Debian package takes root');
  const unshare: [string, ...string[]] = ['unshare', '--mount', 'sh', '-c', MOUNT, tempFolder()];
  const holder = await startServerProcess(unshare, process.env, /mounted\n()/);
  atEnd(holder.stop);
  const enter = ['--mount', `--target=${holder.pid}`];
  const env = {
    PATH: '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin',
    DEBIAN_FRONTEND: 'noninteractive',
  };
  return {
    /** Runs a script there, which must succeed, and returns its output. */
    sh: async (script: string) =>
      (await run('nsenter', [...enter, 'sh', '-ec', script], { env })).output.trim(),
    trySh: (script: string) => attempt('nsenter', [...enter, 'sh', '-ec', script], { env }),
    serve: async (user: string, command: string[], variables: object) => {
      const asUser = ['setpriv', `--reuid=${user}`, `--regid=${user}`, '--init-groups'];
      const server = await startServerProcess(['nsenter', ...enter, ...asUser, ...command], {
        ...env,
        ...variables,
      });
      atEnd(server.stop);
      return server;
    },
  };
}
