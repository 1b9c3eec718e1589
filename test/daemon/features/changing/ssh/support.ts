import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { generateKeyPairSync, hash, sign } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { admin, type Daemon, faliro } from '../../../../support/daemon.ts';
import { atEnd, tempFolder } from '../../../../support/fixtures.ts';
import { attempt } from '../../../../support/run.ts';
import { makeKey, sshOptions } from '../../../../support/ssh.ts';

export const SSH_ON = { ssh_enabled: true, ssh_port: 0 };

/** Stock clients with a new key, which is added to `user` unless that is `null`. */
export async function sshClient(
  daemon: Daemon,
  user: { username: string } | null = admin,
  ...keyType: string[]
) {
  return clientOf((await daemon.rpc('site.getSsh')).server, daemon, user, keyType);
}

/** The same for the SSH server that `server` describes, as `site.getSsh` does, and which may have an `address`. */
export async function clientOf(
  server,
  daemon: Daemon,
  user: { username: string } | null,
  keyType: string[] = [],
) {
  const login = `${server.user ?? 'git'}@${server.address ?? '127.0.0.1'}`;
  const key = await makeKey(tempFolder(), 'key', ...keyType);
  const record =
    user && (await daemon.rpc('user.addSshKey', { user: user.username, publicKey: key.publicKey }));
  const options = sshOptions(key.file, server.hostKeys[0].publicKey);
  const env = { GIT_SSH_COMMAND: ['ssh', ...options].join(' ') };
  const sshArgs = (command?: string, more: string[] = []) => [
    ...options,
    ...more,
    `-p${server.port}`,
    login,
    ...(command ? [command] : []),
  ];
  const tryGit = (cwd: string, ...args: string[]) => attempt('git', args, { cwd, env });
  const tryHg = (cwd: string, ...args: string[]) =>
    attempt('hg', [`--config=ui.ssh=${env.GIT_SSH_COMMAND}`, ...args], { cwd });
  const succeeding =
    (program: typeof tryGit) =>
    async (cwd: string, ...args: string[]) => {
      const { code, output } = await program(cwd, ...args);
      assert.equal(code, 0, output);
      return output;
    };
  return {
    ...key,
    record,
    env,
    port: server.port,
    url: (name: string) => `ssh://${login}:${server.port}/${name}`,
    tryGit,
    tryHg,
    git: succeeding(tryGit),
    hg: succeeding(tryHg),
    ssh: (command?: string, { input = '' as string | Buffer, more = [] as string[] } = {}) =>
      attempt('ssh', sshArgs(command, more), { input }),
    /** Starts a command and leaves its input open. */
    open(command: string) {
      const child = spawn('ssh', sshArgs(command));
      atEnd(() => child.kill());
      const session = { child, output: '', ended: once(child, 'close') };
      child.stdin.on('error', () => {});
      for (const stream of [child.stdout, child.stderr])
        stream.on('data', (chunk) => (session.output += chunk.toString('latin1')));
      return session;
    },
  };
}

export async function fails(running: Promise<{ code: number; output: string }>, message: RegExp) {
  const { code, output } = await running;
  assert.match(output, message);
  assert.notEqual(code, 0);
}

/** A request of hg, whose arguments are given as they travel. */
export const hgRequest = (name: string, args: Record<string, string> = {}, others = '') =>
  `${name}\n${others}${Object.entries(args)
    .map(([key, value]) => `${key} ${value.length}\n${value}`)
    .join('')}`;

export const faliroSsh = join(faliro, '../faliro-ssh.js');

/** Each is a 32-bit length and its bytes. */
export const sshStrings = (...fields: (string | Buffer)[]) =>
  Buffer.concat(
    fields.flatMap((field) => {
      const length = Buffer.alloc(4);
      length.writeUInt32BE(Buffer.byteLength(field));
      return [length, Buffer.from(field)];
    }),
  );

/** A FIDO device made of software; see OpenSSH's PROTOCOL.u2f. */
export function securityKey() {
  const [type, application] = ['sk-ssh-ed25519@openssh.com', 'ssh:'];
  const pair = generateKeyPairSync('ed25519');
  const blob = sshStrings(
    type,
    Buffer.from(pair.publicKey.export({ format: 'jwk' }).x!, 'base64url'),
    application,
  );
  // The user was present, and the counter is 1.
  const state = Buffer.of(1, 0, 0, 0, 1);
  function signatureOf(message: Buffer) {
    const signed = Buffer.concat([
      hash('sha256', application, 'buffer'),
      state,
      hash('sha256', message, 'buffer'),
    ]);
    return Buffer.concat([sshStrings(type, sign(null, signed, pair.privateKey)), state]);
  }
  return { blob, publicKey: `${type} ${blob.toString('base64')}`, signatureOf };
}
