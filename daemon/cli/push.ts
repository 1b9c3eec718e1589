import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { dirname, join } from 'node:path';
import { AppError } from '../../schemas/errors.ts';
import { formatBytes, parseDuration } from '../../schemas/units.ts';
import { gitCheckout } from '../backends/git/checkout.ts';
import { hgCheckout } from '../backends/hg/checkout.ts';
import type { Credentials } from '../base/outbound/urls.ts';
import { exists } from '../base/system/files.ts';
import type { Checkout } from '../vcs/contract/checkout.ts';
import { Meter } from './push/meter.ts';
import { Relay, type RelayParts } from './push/relay.ts';
import { Remote } from './push/remote.ts';
import { SavedBodies, SavedBody } from './push/saved-body.ts';
import { Uploader } from './push/uploader.ts';
import { printLine } from './terminal.ts';

export interface PushOptions {
  retryFor: string;
  abort?: true;
}

async function findCheckout(destination: string | undefined): Promise<Checkout> {
  for (let folder = process.cwd(); ; folder = dirname(folder)) {
    const has = (name: string): Promise<boolean> => exists(join(folder, name));
    if (await has('.hg')) return hgCheckout(destination, folder);
    if ((await has('.git')) || ((await has('HEAD')) && (await has('objects'))))
      return gitCheckout(destination);
    if (folder === dirname(folder))
      throw new AppError('not_found', 'this folder is in no checkout of git or hg');
  }
}

async function findCredentials(url: URL, checkout: Checkout): Promise<Credentials | string> {
  const [named, given] = [decodeURIComponent(url.username), decodeURIComponent(url.password)];
  const key = process.env['FALIRO_API_KEY'];
  if (given || key) return given ? { username: named, password: given } : key!;
  const stored = await checkout.credentials();
  let username = named || stored.username;
  let password = (stored.username ?? username) === username ? stored.password : undefined;
  if (!(username && password) && process.stdin.isTTY) {
    const prompts = await import('@clack/prompts');
    const typed = (answer: string | symbol): string | undefined =>
      typeof answer === 'string' ? answer : undefined;
    username ||= typed(await prompts.text({ message: `User at ${url.host}` }));
    password ||= username && typed(await prompts.password({ message: 'Password or API key' }));
  }
  if (username && password) return { username, password };
  throw new AppError('unauthenticated', `${url.host} asks for a password; give an API key in FALIRO_API_KEY`);
}

/** Resolves with its exit code. */
async function runClient(parts: RelayParts, extra: string[]): Promise<number | null> {
  const relay = new Relay(parts);
  const relayUrl = await relay.open();
  const { program, args, env } = parts.checkout.pushCommand(relayUrl, extra);
  const child = spawn(program, args, { env: { ...process.env, ...env }, stdio: ['inherit', 'pipe', 'pipe'] });
  let isMuted = false;
  for (const [from, to] of [
    [child.stdout, process.stdout],
    [child.stderr, process.stderr],
  ] as const)
    from
      .setEncoding('utf8')
      .on('data', (text: string) => isMuted || to.write(text.replaceAll(relayUrl, parts.remote.url)));
  const closed = once(child, 'close');
  try {
    await Promise.race([closed, relay.failure.then((error) => Promise.reject(error))]);
    return child.exitCode;
  } finally {
    // Closing the relay makes the client exit and release its locks. Its error about that would mislead, so mute it.
    isMuted = true;
    relay.close();
    await closed;
  }
}

/** Runs the stock client's push through a relay, again if need be, until the server has answered. */
export async function push(
  destination: string | undefined,
  extra: string[],
  options: PushOptions,
): Promise<void> {
  const patienceMs = parseDuration(options.retryFor);
  if (patienceMs === undefined)
    throw new AppError('invalid_input', '--retry-for must be a time such as 30s or 10m');
  const checkout = await findCheckout(destination);
  const url = URL.parse(checkout.url);
  if (!url || !/^https?:$/.test(url.protocol))
    throw new AppError('invalid_input', "a resumable push needs the repository's http:// or https:// URL");
  const meter = new Meter();
  const address = url.origin + url.pathname.replace(/\/+$/, '');
  const remote = new Remote(address, () => findCredentials(url, checkout), patienceMs, meter);
  const savedBodies = new SavedBodies(checkout.stateDir);
  const uploader = new Uploader(remote, meter);

  /** Returns whether the server is rid of it too. */
  async function drop(savedBody: SavedBody): Promise<boolean> {
    const info = await savedBody.readInfo();
    const isWithdrawn = !info || (info.url === remote.url && (await uploader.withdraw(info)));
    await savedBody.remove();
    return isWithdrawn;
  }

  if (options.abort)
    return printLine(
      (await Promise.all((await savedBodies.all()).map(drop))).every(Boolean)
        ? 'No unfinished push is left.'
        : "Dropped here; the server's part will expire.",
    );
  try {
    const exitCode = await remote.retry(() => runClient({ checkout, remote, savedBodies, uploader }, extra));
    if (remote.accepted && !url.password) await checkout.remember?.(remote.accepted);
    if (!checkout.isSuccess(exitCode)) throw new AppError('conflict', 'the push failed');
    for (const savedBody of await savedBodies.all())
      if ((await savedBody.readInfo())?.url === remote.url) await drop(savedBody);
  } catch (error) {
    meter.endLine();
    let kept = 0;
    for (const savedBody of await savedBodies.all()) kept += (await savedBody.readInfo())?.length ?? 0;
    // Without the destination, the next run would turn to another server, or to none.
    const again =
      destination === undefined
        ? 'faliro push'
        : `faliro push ${URL.canParse(destination) ? address : destination}`;
    if (kept > 0)
      meter.say(`${formatBytes(kept)} are kept for the next \`${again}\`; \`${again} --abort\` drops them.`);
    throw error;
  }
}
