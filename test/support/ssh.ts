import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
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
  };
  return ['-F/dev/null', ...Object.entries(settings).map(([name, value]) => `-o${name}=${value}`)];
}
