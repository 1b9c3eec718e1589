import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { z } from 'zod';
import { AppError } from '../../../../../schemas/errors.ts';
import { KiB } from '../../../../../schemas/units.ts';
import { ByteReader } from '../../../../base/system/byte-reader.ts';
import { isSecret } from '../../../../base/system/secrets.ts';
import type { RemoteSource } from '../../../../vcs/contract/transfer.ts';
import type { RemoteProxyParts } from './remote-proxy.ts';
import { runOverSsh, type SshTarget } from './ssh-client.ts';

const STAND_IN = fileURLToPath(new URL('ssh-stand-in.js', import.meta.url));
const LONGEST_REQUEST = 16 * KiB;
const Request = z.object({ secret: z.string(), command: z.string(), gitProtocol: z.string().optional() });

export const quoteWord = (word: string): string => `'${word.replaceAll("'", "'\\''")}'`;

async function readRequest(input: ByteReader): Promise<z.infer<typeof Request>> {
  let start = Buffer.alloc(0);
  while (!start.includes('\n') && start.length < LONGEST_REQUEST) {
    const chunk = await input.read();
    if (!chunk) break;
    start = Buffer.concat([start, chunk]);
  }
  const end = start.indexOf('\n');
  input.unread(start.subarray(end + 1));
  return Request.parse(JSON.parse(start.toString('utf8', 0, end)));
}

/** What `RemoteProxy` is for other protocols. The daemon is the SSH client, so no program ever sees the key. */
export class SshTunnel {
  /** What went wrong on the way to the remote, which says more than the program can. */
  failure: AppError | undefined;
  readonly #target: SshTarget;
  readonly #parts: RemoteProxyParts;
  readonly #secret = randomBytes(16).toString('hex');
  readonly #closing = new AbortController();
  readonly #server = createServer(
    { noDelay: true, allowHalfOpen: true },
    (socket) => void this.#serve(socket.on('error', () => {})),
  );

  constructor(target: SshTarget, parts: RemoteProxyParts) {
    this.#target = target;
    this.#parts = parts;
  }

  async open(): Promise<RemoteSource> {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    const { port } = this.#server.address() as AddressInfo;
    const command = [process.execPath, STAND_IN].map(quoteWord).join(' ');
    const env = { FALIRO_TUNNEL: `${port} ${this.#secret}` };
    return { scheme: 'ssh', url: `ssh://remote.invalid${this.#target.url.pathname}`, ssh: { command, env } };
  }

  close(): void {
    this.#server.close();
    this.#closing.abort();
  }

  async #serve(program: Socket): Promise<void> {
    const { signal } = this.#closing;
    const cut = (): void => void program.destroy();
    signal.addEventListener('abort', cut);
    try {
      const input = new ByteReader(program.iterator({ destroyOnReturn: false }));
      const { secret, command, gitProtocol } = await readRequest(input);
      // Any user of this machine can reach the port.
      if (!isSecret(secret, this.#secret)) return cut();
      const env: Record<string, string> = gitProtocol ? { GIT_PROTOCOL: gitProtocol } : {};
      const { channel, failure } = await runOverSsh(this.#target, { ...this.#parts, signal }, command, env);
      Readable.from(input).on('error', cut).pipe(channel);
      await pipeline(this.#metered(channel.iterator({ destroyOnReturn: false })), program, { end: false });
      this.failure ??= await failure;
      program.end();
    } catch (error) {
      if (error instanceof AppError && !signal.aborted) this.failure ??= error;
      cut();
    }
  }

  async *#metered(remote: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of remote) {
      await this.#parts.meter(chunk.length);
      yield chunk;
    }
  }
}
