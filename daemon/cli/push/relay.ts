import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { z } from 'zod';
import { KiB } from '../../../schemas/units.ts';
import { ByteReader } from '../../base/system/byte-reader.ts';
import { Limiter } from '../../base/system/limiter.ts';
import { isSecret } from '../../base/system/secrets.ts';
import {
  type Delivered,
  Delivery,
  isWireHeader,
  LFS_OBJECT,
} from '../../features/changing/uploads/protocol.ts';
import type { Checkout } from '../../vcs/contract/checkout.ts';
import { type Answer, type Remote, TransientError } from './remote.ts';
import type { BodyInfo, SavedBodies, SavedBody } from './saved-body.ts';
import type { Uploader } from './uploader.ts';

/** Bodies up to this size are forwarded as they are. It is well below nginx's default limit. */
const LARGEST_DIRECT = 256 * KiB;

export interface RelayParts {
  checkout: Checkout;
  remote: Remote;
  savedBodies: SavedBodies;
  uploader: Uploader;
}

const LFS_BATCH = '/info/lfs/objects/batch';
const BatchAnswer = z.looseObject({
  objects: z.array(
    z.looseObject({ oid: z.string(), actions: z.looseObject({ upload: z.unknown().optional() }).optional() }),
  ),
});

/** The server's answer to an LFS batch, in base64, changed so that the client uploads to the relay too. */
function withUploadsAt(relayUrl: string, answer: string): string {
  const batch = BatchAnswer.parse(JSON.parse(Buffer.from(answer, 'base64').toString()));
  for (const object of batch.objects)
    if (object.actions?.upload)
      Object.assign(object, {
        authenticated: true,
        actions: { upload: { href: `${relayUrl}/info/lfs/objects/${object.oid}` } },
      });
  return JSON.stringify(batch);
}

/** Stands in for the server on loopback, for one run of the stock client. Large bodies travel as uploads. */
export class Relay {
  /** Resolves with the first failure, after which the client must be stopped. `TransientError` asks for another run. */
  readonly failure: Promise<unknown>;
  readonly #parts: RelayParts;
  readonly #secret = `/${randomBytes(16).toString('hex')}`;
  /** git-lfs sends several files at once, and they would share the line and the progress bar. */
  readonly #uploading = new Limiter(1);
  readonly #server = createServer({ requestTimeout: 0, keepAliveTimeout: 0, maxHeaderSize: 1024 * KiB });

  constructor(parts: RelayParts) {
    this.#parts = parts;
    this.failure = new Promise((fail) =>
      this.#server.on('request', (request, response) => void this.#serve(request, response).catch(fail)),
    );
  }

  async open(): Promise<string> {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    return `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}${this.#secret}`;
  }

  close(): void {
    this.#server.close().closeAllConnections();
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { url = '', method = 'GET' } = request;
    // Any user of this machine can reach the port.
    if (!isSecret(url.slice(0, this.#secret.length), this.#secret)) return void response.writeHead(404).end();
    // The LFS clients add this ending.
    const rest = url.slice(this.#secret.length).replace(/^\/?\.git/, '');
    const headers = Object.fromEntries(
      Object.entries(request.headers).flatMap(([name, value]) =>
        isWireHeader(name) ? [[name, String(value)]] : [],
      ),
    );
    const body = new ByteReader(request);
    const start = await body.peek(LARGEST_DIRECT + 1);
    const [path, query = ''] = rest.split(/\?(.*)/s);
    const endpoint = Delivery.shape.endpoint.safeParse(path).data;
    const {
      status,
      reason,
      contentType,
      body: content,
    } = start.length > LARGEST_DIRECT && endpoint !== undefined
      ? await this.#uploading.run(() => this.#upload(body, { endpoint, query, headers }))
      : await this.#forward(rest, method, headers, await body.take(Infinity));
    response.writeHead(
      status,
      reason?.replace(/[^ -~]/g, '?'),
      contentType ? { 'content-type': contentType } : {},
    );
    const isBatch = path === LFS_BATCH && status === 200;
    const here = `http://${request.headers.host}${this.#secret}`;
    response.end(isBatch ? withUploadsAt(here, content) : Buffer.from(content, 'base64'));
  }

  /** Only a request that changes nothing can simply be repeated. */
  async #forward(
    rest: string,
    method: string,
    headers: Record<string, string>,
    body: Buffer,
  ): Promise<Delivered> {
    const { remote } = this.#parts;
    const isSafe = method === 'GET';
    const ask = (): Promise<Answer> => remote.ask(rest, { method, headers, body: isSafe ? undefined : body });
    const answer = await (isSafe ? remote.retry(ask) : ask());
    const contentType = answer.headers['content-type']?.toString();
    return {
      status: answer.status,
      reason: answer.reason,
      contentType,
      body: answer.body.toString('base64'),
    };
  }

  async #upload(body: ByteReader, request: Omit<Delivery, 'attempt'>): Promise<Delivered> {
    const { savedBodies, uploader } = this.#parts;
    const digest = LFS_OBJECT.exec(request.endpoint)?.[1];
    const savedBody = digest ? savedBodies.ofObject(digest) : savedBodies.ofHistory;
    const info = await this.#save(body, savedBody, digest);
    const delivered = await uploader.push(savedBody, info, request);
    if (!delivered) throw new TransientError('the server lost track of the push');
    if (digest && delivered.status === 200) await uploader.withdraw(info).then(() => savedBody.remove());
    return delivered;
  }

  /** Saves the body to disk. If an earlier run saved the same push, that copy is kept, so that its upload resumes. */
  async #save(body: ByteReader, savedBody: SavedBody, lfsDigest: string | undefined): Promise<BodyInfo> {
    const { checkout, remote, uploader } = this.#parts;
    const found = await savedBody.readInfo();
    const earlier = found?.url === remote.url ? found : undefined;
    const key = lfsDigest ?? (await checkout.keyOf?.(body));
    if (earlier && earlier.key === key) return body.discard(Infinity).then(() => earlier);
    const { digest, length } = await savedBody.draft(body);
    if (earlier?.key === digest) return savedBody.dropDraft().then(() => earlier);
    if (earlier) await uploader.withdraw(earlier);
    const info = { url: remote.url, key: key ?? digest, length };
    await savedBody.adoptDraft(info);
    return info;
  }
}
