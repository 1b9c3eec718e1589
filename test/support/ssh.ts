import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { freePort } from './ports.ts';
import { run } from './run.ts';

/** Makes a key pair in `folder`. */
export async function makeKey(folder: string, name: string, type = 'ed25519', ...options: string[]) {
  const file = join(folder, name);
  await run('ssh-keygen', ['-q', '-t', type, '-N', '', '-C', `${name}@laptop`, '-f', file, ...options]);
  return { file, publicKey: readFileSync(`${file}.pub`, 'utf8') };
}

/** Options for OpenSSH's client that leave out this machine's keys and settings, and trust only `hostKey`. */
export function sshOptions(keyFile: string, hostKey: string) {
  writeFileSync(`${keyFile}.hosts`, `server ${hostKey}\n`);
  const settings = {
    IdentityFile: keyFile,
    IdentitiesOnly: 'yes',
    IdentityAgent: 'none',
    BatchMode: 'yes',
    HostKeyAlias: 'server',
    UserKnownHostsFile: `${keyFile}.hosts`,
    GlobalKnownHostsFile: '/dev/null',
    StrictHostKeyChecking: 'yes',
    UpdateHostKeys: 'no',
    // OpenSSH 10.1 and later warn of a server without post-quantum key exchange.
    IgnoreUnknown: 'WarnWeakCrypto',
    WarnWeakCrypto: 'no',
  };
  return ['-F/dev/null', ...Object.entries(settings).map(([name, value]) => `-o${name}=${value}`)];
}

/** For OpenSSH's server on a free loopback port. It lets in only the user who runs it, and only by key. */
export async function sshdCommand(chosen: Record<string, string>) {
  // sshd must be started by its full path.
  const folders = [...process.env['PATH']!.split(':'), '/usr/sbin'];
  const program = folders.map((folder) => join(folder, 'sshd')).find((path) => existsSync(path));
  // The set-up leaves this package alone, as installing it opens a port on the machine.
  if (!program) throw new Error('sshd is missing; install the package openssh-server');
  const [port, { username, uid }] = [await freePort(), userInfo()];
  const settings = {
    ListenAddress: `127.0.0.1:${port}`,
    AllowUsers: username,
    AuthenticationMethods: 'publickey',
    StrictModes: 'no',
    ...chosen,
  };
  const options = Object.entries(settings).map(([name, value]) => `-o${name}=${value}`);
  const args = ['-D', '-e', '-f/dev/null', ...options];
  if (uid !== 0) return { port, program, args };
  // As root, sshd insists on an empty folder at one of these paths, and on an account. Only it gets to see them.
  const prepare = `set -e
    for at in /run/sshd /var/empty; do mount -t tmpfs none \${at%/*}; mkdir -m 755 $at; done
    echo sshd:x:65533:65534::/run/sshd:/usr/sbin/nologin | cat /etc/passwd - >/run/passwd
    mount --bind /run/passwd /etc/passwd`;
  return {
    port,
    program: 'unshare',
    args: ['--mount', 'sh', '-c', `${prepare}; exec "$@"`, 'sh', program, ...args],
  };
}
