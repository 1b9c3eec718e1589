// The client's side of Git LFS's batch API and its `basic` transfer.
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { AppError } from '../../../../../schemas/errors.ts';
import { MiB } from '../../../../../schemas/units.ts';
import { type BackOff, retryAt } from '../../../../base/background/back-off.ts';
import {
  isSameServer,
  networkFailure,
  type Outbound,
  type OutboundReply,
  type OutboundRequest,
  readReply,
} from '../../../../base/outbound/outbound.ts';
import { forEachAtOnce } from '../../../../base/system/all-done.ts';
import { slicesOf } from '../../../../base/system/pace.ts';
import { writeAll } from '../../../../base/system/files.ts';
import type { Work } from '../../../../vcs/contract/transfer.ts';
import { LFS_MEDIA } from '../../lfs/exchange.ts';
import type { Operation } from '../../lfs/tokens.ts';
import { Action, type FindEndpoint, type LfsEndpoint } from './lfs-endpoint.ts';

/** As git-lfs does. Servers refuse larger batches. */
const BATCH = 100;
const AT_ONCE = 4;
const ATTEMPTS = 4;
const RETRIES: BackOff = { firstMs: 250, factor: 4, longestMs: 10_000 };
const MOST_REDIRECTS = 5;
const LARGEST_ANSWER = 4 * MiB;
/** The object is gone, or its pointer gives another size. */
const ABSENT = [404, 410, 422];
const NO_SERVER = [404, 405, 501];

const Answer = z.object({
  oid: z.string(),
  authenticated: z.boolean().nullish(),
  actions: z.object({ download: Action, upload: Action, verify: Action }).partial().nullish(),
  error: z.object({ code: z.number(), message: z.string().nullish() }).nullish(),
});
type Answer = z.infer<typeof Answer>;

export interface LfsObject {
  digest: string;
  size: number;
}

/** What a server has offered for one object. */
interface Offer extends Answer {
  endpoint: LfsEndpoint;
}

interface Parts extends Pick<Work, 'signal' | 'report'> {
  outbound: Outbound;
  idleMs: number;
  findEndpoint: FindEndpoint;
}

const failure = (words: string): AppError => new AppError('remote_failed', words);

/** Moves LFS objects from and to one remote, under the outbound policy. */
export class LfsClient {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /**
   * Puts those that the server has into the folder, checked, flushed and named by their hashes. `admit` sees each
   * group before it is fetched, and throws if there is no room.
   */
  async download(
    objects: LfsObject[],
    folder: string,
    admit: (group: LfsObject[]) => Promise<void>,
  ): Promise<void> {
    const advance = this.#progress('Receiving large files', objects);
    for (const slice of slicesOf(objects, BATCH)) {
      const offers = await this.#retrying(() => this.#ask('download', slice));
      if (!offers) return;
      const held = slice.filter(({ digest }) => offers.get(digest)?.actions?.download);
      await admit(held);
      await forEachAtOnce(held, AT_ONCE, (object) =>
        this.#downloadOne(object, offers.get(object.digest)!, folder, advance),
      );
    }
  }

  async upload(objects: (LfsObject & { path: string })[]): Promise<void> {
    const advance = this.#progress('Sending large files', objects);
    for (const slice of slicesOf(objects, BATCH)) {
      const offers = await this.#retrying(() => this.#ask('upload', slice));
      if (!offers) throw failure('the other server takes no LFS objects');
      await forEachAtOnce(slice, AT_ONCE, async (object) => {
        await this.#withOffer('upload', object, offers.get(object.digest), async (offer) => {
          const { upload, verify } = offer.actions ?? {};
          if (!upload) return;
          const body = createReadStream(object.path, { highWaterMark: MiB / 4 }).on('error', () => {});
          const headers = {
            'content-type': 'application/octet-stream',
            'content-length': String(object.size),
          };
          const sent = await this.#follow(offer, upload, { method: 'PUT', headers, body }).finally(() =>
            body.destroy(),
          );
          await sent.body.dump();
          const facts = { oid: object.digest, size: object.size };
          if (verify) await (await this.#follow(offer, verify, posting(facts))).body.dump();
        });
        advance(object.size);
      });
    }
  }

  #progress(step: string, objects: LfsObject[]): (bytes: number) => void {
    const total = Math.ceil(objects.reduce((sum, { size }) => sum + size, 0) / MiB);
    let done = 0;
    return (bytes) => this.#parts.report(`${step} (MiB)`, Math.floor((done += bytes) / MiB), total);
  }

  /** A broken download goes on where it stopped, if the server allows. */
  async #downloadOne(
    object: LfsObject,
    first: Offer,
    folder: string,
    advance: (bytes: number) => void,
  ): Promise<void> {
    const { digest, size } = object;
    const file = await open(join(folder, digest), 'w');
    let [hash, received] = [createHash('sha256'), 0];
    try {
      await this.#withOffer('download', object, first, async (offer) => {
        const action = offer.actions?.download;
        if (!action) throw failure(`the remote no longer offers LFS object ${digest}`);
        const headers = received > 0 ? { range: `bytes=${received}-` } : {};
        const { statusCode, body, url } = await this.#follow(offer, action, { method: 'GET', headers });
        if (statusCode !== 206) {
          // The hash covers only what comes now, which may be less than the file holds.
          if (received > 0) await file.truncate(0);
          advance(-received);
          [hash, received] = [createHash('sha256'), 0];
        }
        for await (const chunk of reportingFailure(body, url)) {
          if (received + chunk.length > size) throw mismatch(digest);
          await writeAll(file, chunk, received);
          hash.update(chunk);
          received += chunk.length;
          advance(chunk.length);
        }
      });
      if (hash.digest('hex') !== digest) throw mismatch(digest);
      await file.sync();
    } finally {
      await file.close();
    }
  }

  /** Each further try asks for a new offer, since the first may have expired while it waited. */
  #withOffer(
    operation: Operation,
    object: LfsObject,
    first: Offer | undefined,
    use: (offer: Offer) => Promise<void>,
  ): Promise<void> {
    return this.#retrying(async (attempt) => {
      const offer = attempt === 1 ? first : (await this.#ask(operation, [object]))?.get(object.digest);
      if (!offer) throw failure(`the LFS server does not answer for object ${object.digest}`);
      await use(offer);
    });
  }

  async #retrying<Result>(step: (attempt: number) => Promise<Result>): Promise<Result> {
    const { signal } = this.#parts;
    for (let attempt = 1; ; attempt++) {
      try {
        return await step(attempt);
      } catch (error) {
        signal.throwIfAborted();
        if (attempt === ATTEMPTS || !(error instanceof AppError && error.code === 'remote_failed'))
          throw error;
        await sleep(retryAt(attempt, RETRIES) - Date.now(), undefined, { signal }).catch(() =>
          signal.throwIfAborted(),
        );
      }
    }
  }

  /** By hash. Undefined if the remote has no LFS server. */
  async #ask(operation: Operation, wanted: LfsObject[]): Promise<Map<string, Offer> | undefined> {
    const endpoint = await this.#parts.findEndpoint(operation);
    if (!endpoint) return undefined;
    const objects = wanted.map(({ digest, size }) => ({ oid: digest, size }));
    const batch = { ...endpoint, href: `${endpoint.href.replace(/\/$/, '')}/objects/batch` };
    const reply = await this.#send(batch, posting({ operation, transfers: ['basic'], objects }));
    if (NO_SERVER.includes(reply.statusCode)) return reply.body.dump().then(() => undefined);
    const answers = z
      .object({ objects: z.array(Answer) })
      .safeParse(await readReply(await accepted(reply), LARGEST_ANSWER));
    if (!answers.success) throw failure(`${reply.url.host} does not answer as an LFS server`);
    for (const { oid, error } of answers.data.objects)
      if (error && !(operation === 'download' && ABSENT.includes(error.code)))
        throw failure(
          `${reply.url.host} refuses LFS object ${oid.slice(0, 64)}: ${error.message?.slice(0, 500) ?? error.code}`,
        );
    return new Map(answers.data.objects.map((answer) => [answer.oid, { ...answer, endpoint }]));
  }

  /** The remote's credentials go only to the remote, and only if the action brings none. */
  async #follow(
    { endpoint, authenticated }: Offer,
    action: Action,
    request: Request,
  ): Promise<OutboundReply> {
    const isOwn = !authenticated && isSameServer(new URL(endpoint.href), new URL(action.href));
    const header = isOwn ? { ...lowerCased(endpoint), ...lowerCased(action) } : action.header;
    const credentials = isOwn ? endpoint.credentials : undefined;
    return accepted(await this.#send({ href: action.href, header, credentials }, request));
  }

  #send(to: LfsEndpoint, { method, headers, body }: Request): Promise<OutboundReply> {
    const { outbound, idleMs, signal } = this.#parts;
    // The length is known, though a server may ask for chunks.
    const { authorization, 'transfer-encoding': _, ...given } = lowerCased(to);
    return outbound.request(new URL(to.href), {
      method,
      headers: { 'user-agent': 'git-lfs (Faliro)', ...headers, ...given },
      body,
      ...(authorization ? { authorization } : { credentials: to.credentials }),
      redirects: MOST_REDIRECTS,
      idleMs,
      signal,
    });
  }
}

type Request = Pick<OutboundRequest, 'method' | 'headers' | 'body'>;

const posting = (value: object): Request => ({
  method: 'POST',
  headers: { accept: LFS_MEDIA, 'content-type': LFS_MEDIA },
  body: Buffer.from(JSON.stringify(value)),
});

const lowerCased = ({ header }: Action): Record<string, string> =>
  Object.fromEntries(Object.entries(header ?? {}).map(([name, value]) => [name.toLowerCase(), value]));

const mismatch = (digest: string): AppError =>
  new AppError('corrupt_input', `the remote's LFS object ${digest} does not match its hash`);

async function accepted(reply: OutboundReply): Promise<OutboundReply> {
  if (reply.statusCode < 300) return reply;
  const said = z.object({ message: z.string() }).safeParse(await readReply(reply, LARGEST_ANSWER))
    .data?.message;
  throw failure(
    `the LFS server at ${reply.url.host} answers ${reply.statusCode}${said ? `: ${said.slice(0, 500)}` : ''}`,
  );
}

async function* reportingFailure(body: AsyncIterable<Buffer>, url: URL): AsyncGenerator<Buffer> {
  try {
    yield* body;
  } catch (error) {
    throw networkFailure(url, error);
  }
}
