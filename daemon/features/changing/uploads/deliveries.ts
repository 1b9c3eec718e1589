import { createReadStream } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { AppError, errorKinds } from '../../../../schemas/errors.ts';
import { MiB } from '../../../../schemas/units.ts';
import { type HttpReply, textReply } from '../../../base/http/exchange.ts';
import { type Store, THE_SERVER } from '../../../base/store/store.ts';
import { ByteReader } from '../../../base/system/byte-reader.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { Pusher } from '../../../vcs/pushes/pusher.ts';
import type { RepoGate } from '../../../vcs/requests/repo-gate.ts';
import type { RepoRequests } from '../../../vcs/requests/repo-requests.ts';
import type { LargeFileIntake } from '../../../vcs/staging/large-files.ts';
import { type Delivered, type Delivery, isWireHeader, LFS_OBJECT } from './protocol.ts';
import type { UploadRecord, UploadRecords } from './records.ts';
import type { UploadFiles } from './upload-files.ts';

/** No request takes long, whatever a proxy allows. */
const LONGEST_WAIT_MS = 2000;
const LARGEST_REPLY = 64 * MiB;

interface Parts {
  log: Log;
  store: Store;
  backends: Backends;
  gate: RepoGate;
  repoRequests: RepoRequests;
  largeFiles: LargeFileIntake;
}

type Uploader = Pick<Pusher, 'caller' | 'repo'>;

/** Pushes finished uploads, and keeps each reply until its client has fetched it. */
export class Deliveries {
  readonly #parts: Parts;
  readonly #uploads: UploadRecords;
  readonly #files: UploadFiles;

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
  }

  /** The push goes on without the request. `lost` if it began, and its answer is no longer known. */
  async deliver(
    upload: UploadRecord,
    delivery: Delivery,
    uploader: Uploader,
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
      const ending = this.#run(upload, delivery, uploader).then((reply) => {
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
  async #run(upload: UploadRecord, delivery: Delivery, uploader: Uploader): Promise<Delivered> {
    const { store, log, backends, gate, repoRequests, largeFiles } = this.#parts;
    const { caller, repo } = uploader;
    const { attempt, endpoint, query } = delivery;
    const file = createReadStream(this.#files.pathOf(upload), { highWaterMark: MiB }).on('error', () => {});
    const headers = new Map(Object.entries(delivery.headers).filter(([name]) => isWireHeader(name)));
    try {
      await store.commit(THE_SERVER, (transaction) =>
        this.#uploads.records.update(transaction, upload.id, { attempt }),
      );
      const saved = { endpoint, query, headers, body: new ByteReader(file), size: upload.length };
      // The push goes on when the request that started it has been answered.
      const repoRequest = repoRequests.open(caller, repo, new AbortController().signal, 'upload');
      const [backend, digest] = [backends.require(repo.type), LFS_OBJECT.exec(endpoint)?.[1]];
      if (!digest) return await collect(await backend.answerSaved(saved, repoRequest));
      const files = await backend.largeFiles(repoRequest.repo.path);
      await largeFiles.store(repoRequest, { body: saved.body, declaredSize: saved.size }, files, digest);
      return await collect({ status: 200 });
    } catch (error) {
      const { code, message } = explainError(error, log);
      return await collect(gate.finish({ ...textReply(errorKinds[code].http, message), reason: message }));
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
