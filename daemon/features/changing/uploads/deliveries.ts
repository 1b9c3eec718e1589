import { createReadStream } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { AppError, errorKinds } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { MiB } from '../../../../schemas/units.ts';
import { type HttpReply, type HttpRequest, textReply } from '../../../base/http/exchange.ts';
import type { Route } from '../../../base/http/http-server.ts';
import { type Store, THE_SERVER } from '../../../base/store/store.ts';
import { ByteReader } from '../../../base/system/byte-reader.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Authenticator } from '../../../model/sign-in/authenticator.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { RepoRequests } from '../../../vcs/requests/repo-requests.ts';
import { wireRoute } from '../../../vcs/requests/wire-route.ts';
import { type Delivered, type Delivery, isWireHeader } from './protocol.ts';
import type { UploadRecord, UploadRecords } from './records.ts';
import type { UploadFiles } from './upload-files.ts';

/** No request takes long, whatever a proxy allows. */
const LONGEST_WAIT_MS = 2000;
const LARGEST_REPLY = 64 * MiB;

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  site: SiteSettings;
  authenticator: Authenticator;
  access: Access;
  catalog: Catalog;
  backends: Backends;
  repoRequests: RepoRequests;
}

/** Hands finished uploads to the route of git and hg, as the bodies of ordinary requests. */
export class Deliveries {
  readonly #parts: Parts;
  readonly #uploads: UploadRecords;
  readonly #files: UploadFiles;
  readonly #wire: Route;
  /** Both by upload. */
  readonly #running = new Map<number, { attempts: Set<string>; ended: Promise<Delivered> }>();
  readonly #ended = new LRUCache<number, { attempts: Set<string>; reply: Delivered }>({
    maxSize: 2 * LARGEST_REPLY,
    sizeCalculation: ({ reply }) => reply.body.length + 1000,
    ttl: 3600_000,
  });

  constructor(parts: Parts, uploads: UploadRecords, files: UploadFiles) {
    this.#parts = parts;
    this.#uploads = uploads;
    this.#files = files;
    this.#wire = wireRoute(parts, parts.repoRequests);
  }

  /** The push goes on without the request. `lost` if it began, and its answer is no longer known. */
  async deliver(
    upload: UploadRecord,
    delivery: Delivery,
    request: HttpRequest,
  ): Promise<Delivered | 'running' | 'lost'> {
    const { id } = upload;
    const ended = this.#ended.get(id);
    if (ended?.attempts.has(delivery.attempt)) return ended.reply;
    let running = this.#running.get(id);
    if (!running) {
      if (upload.attempt === delivery.attempt) return 'lost';
      if (upload.offset < upload.length)
        throw new AppError(
          'conflict',
          `only ${upload.offset} of the upload's ${upload.length} bytes have arrived`,
        );
      const attempts = new Set<string>();
      this.#uploads.delivering.add(id);
      const ending = this.#run(upload, delivery, request).then((reply) => {
        this.#uploads.delivering.delete(id);
        this.#running.delete(id);
        this.#ended.set(id, { attempts, reply });
        return reply;
      });
      this.#running.set(id, (running = { attempts, ended: ending }));
    }
    running.attempts.add(delivery.attempt);
    return Promise.race([running.ended, sleep(LONGEST_WAIT_MS, 'running' as const, { ref: false })]);
  }

  forget(id: number): void {
    this.#ended.delete(id);
  }

  /** Never rejects. */
  async #run(upload: UploadRecord, delivery: Delivery, request: HttpRequest): Promise<Delivered> {
    const { store, log } = this.#parts;
    const { attempt, endpoint, query } = delivery;
    const file = createReadStream(this.#files.pathOf(upload), { highWaterMark: MiB }).on('error', () => {});
    // Credentials, and what a proxy says, come only from the request that is really there.
    const headers = new Map([
      ...[...request.headers].filter(([name]) => !isWireHeader(name) && name !== 'transfer-encoding'),
      ...Object.entries(delivery.headers).filter(([name]) => isWireHeader(name)),
      ['content-length', String(upload.length)],
    ]);
    try {
      await store.commit(THE_SERVER, (transaction) =>
        this.#uploads.records.update(transaction, upload.id, { attempt }),
      );
      const path = `/_${upload.repoId}${endpoint}`;
      const [body, { signal }] = [new ByteReader(file), new AbortController()];
      const reply = await this.#wire({ ...request, method: 'POST', path, query, headers, body, signal });
      return await collect(reply ?? textReply(400, 'this is no request of git or hg'));
    } catch (error) {
      const { code, message } = explainError(error, log);
      return await collect({ ...textReply(errorKinds[code].http, message), reason: message });
    } finally {
      file.destroy();
    }
  }
}

/** Reads to the end even what it cannot keep, since the push goes on only while its reply is read. */
async function collect({ status, reason, headers, body = '' }: HttpReply): Promise<Delivered> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of typeof body === 'string' || body instanceof Uint8Array
    ? [Buffer.from(body)]
    : body)
    if ((size += chunk.length) <= LARGEST_REPLY) chunks.push(chunk);
  if (size > LARGEST_REPLY)
    throw new AppError('limit_exceeded', 'the push has ended, but its report is too long to send');
  return {
    status,
    reason,
    contentType: headers?.['content-type'],
    body: Buffer.concat(chunks).toString('base64'),
  };
}
