import { randomBytes } from 'node:crypto';
import { constants } from 'node:fs';
import { open, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { AppError } from '../../../../schemas/errors.ts';
import { watchDisk } from '../../../../schemas/settings/free-disk.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { DataFolder } from '../../../base/store/data-folder.ts';
import { type Store, THE_SERVER } from '../../../base/store/store.ts';
import type { ByteReader } from '../../../base/system/byte-reader.ts';
import { discardFile } from '../../../base/system/discard-file.ts';
import { makeFolder, syncPath } from '../../../base/system/files.ts';
import { checkFreeSpace } from '../../../base/system/free-space.ts';
import { Limiter } from '../../../base/system/limiter.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoRequest } from '../../../vcs/contract/backend.ts';
import type { UploadRecord, UploadRecords } from './records.ts';

export const noSuchUpload = (): AppError =>
  new AppError('not_found', 'there is no such upload; it may have expired');

interface Parts {
  settings: Settings;
  store: Store;
  catalog: Catalog;
  folder: DataFolder;
}

/** The files of uploads. A record never claims more than its file holds durably. */
export class UploadFiles {
  readonly #parts: Parts;
  readonly #uploads: UploadRecords;
  readonly #creating = new Limiter(1);
  /** By upload. */
  readonly #users = new Map<number, { stop: AbortController; ended: Promise<unknown> }>();

  constructor(parts: Parts, uploads: UploadRecords) {
    this.#parts = parts;
    this.#uploads = uploads;
  }

  pathOf({ name }: Pick<UploadRecord, 'name'>): string {
    return join(this.#parts.folder.uploadsDir, name);
  }

  /** One at a time, so that two cannot count on the same room. */
  create(repoRequest: RepoRequest, userId: number, length: number): Promise<UploadRecord> {
    const { settings, store, folder } = this.#parts;
    const { records } = this.#uploads;
    return this.#creating.run(async () => {
      if (records.count('user', userId) >= settings.max_uploads) {
        const message = `you have ${settings.max_uploads} unfinished uploads (server setting max_uploads)`;
        throw new AppError('limit_exceeded', message, { setting: 'max_uploads' });
      }
      await repoRequest.admitPush(length, length);
      await makeFolder(folder.uploadsDir, 0o700);
      await this.#checkDisk(length);
      const fields = { name: randomBytes(16).toString('hex'), repoId: repoRequest.repo.id, userId, length };
      return store.commit(THE_SERVER, (transaction) =>
        records.insert(transaction, { ...fields, offset: 0, expiresAt: this.#expiry(), attempt: null }),
      );
    });
  }

  /** As it is once no piece is being written. Its file may be missing, as after a restore. */
  settled(id: number): Promise<UploadRecord> {
    return this.#alone(id, (upload) => Promise.resolve(upload));
  }

  /** Keeps whatever arrives of a piece, also if it breaks off. */
  append(id: number, offset: number, body: ByteReader): Promise<UploadRecord> {
    const { store, folder } = this.#parts;
    return this.#alone(id, async (upload, stop) => {
      if (offset !== upload.offset)
        throw new AppError('conflict', `the upload goes on at byte ${upload.offset}, not ${offset}`);
      if (this.#uploads.delivering.has(id)) throw new AppError('conflict', 'the upload is being pushed');
      await makeFolder(folder.uploadsDir, 0o700);
      const file = await open(
        this.pathOf(upload),
        constants.O_WRONLY | constants.O_CREAT | constants.O_APPEND,
        0o600,
      );
      let end = offset;
      const noteWritten = watchDisk(() => this.#checkDisk(0));
      try {
        await this.#checkDisk(0);
        await file.truncate(offset);
        for (let chunk = await readUnless(body, stop); chunk; chunk = await readUnless(body, stop)) {
          if (end + chunk.length > upload.length)
            throw new AppError('limit_exceeded', `the upload was to have only ${upload.length} bytes`);
          await noteWritten(chunk.length);
          await file.appendFile(chunk);
          end += chunk.length;
        }
      } finally {
        await file.sync().finally(() => file.close());
        if (offset === 0) await syncPath(folder.uploadsDir);
        await store.commit(THE_SERVER, (transaction) =>
          this.#uploads.records.update(transaction, id, { offset: end, expiresAt: this.#expiry() }),
        );
      }
      return { ...upload, offset: end, expiresAt: this.#expiry() };
    });
  }

  remove(id: number): Promise<void> {
    return this.#alone(id, async (upload) => {
      await this.#parts.store.commit(THE_SERVER, (transaction) =>
        this.#uploads.records.remove(transaction, id),
      );
      await discardFile(this.pathOf(upload));
    });
  }

  /** Removes those that have expired or lost their repository, and files that a crash has left. */
  async sweep(): Promise<void> {
    const { catalog, folder } = this.#parts;
    const { records, delivering } = this.#uploads;
    for (const { id, expiresAt, repoId } of records.all()) {
      const isInUse = delivering.has(id) || this.#users.has(id) || !records.get(id);
      if (!isInUse && (expiresAt < Date.now() || !catalog.findRepo(repoId))) await this.remove(id);
    }
    for (const name of await readdir(folder.uploadsDir).catch(() => []))
      if (!records.find('name', name)) await discardFile(this.pathOf({ name }));
  }

  /** The newest request wins: the server may not yet have noticed that an earlier one's line is dead. */
  async #alone<Result>(
    id: number,
    work: (upload: UploadRecord, stop: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    const earlier = this.#users.get(id);
    earlier?.stop.abort(new AppError('conflict', 'a later request has taken over the upload'));
    const stop = new AbortController();
    const working = (async () => {
      await earlier?.ended;
      const upload = this.#uploads.records.get(id);
      if (!upload) throw noSuchUpload();
      const size = await stat(this.pathOf(upload)).then(
        (file) => file.size,
        () => 0,
      );
      return work({ ...upload, offset: Math.min(upload.offset, size) }, stop.signal);
    })();
    const user = { stop, ended: working.catch(() => {}) };
    this.#users.set(id, user);
    try {
      return await working;
    } finally {
      if (this.#users.get(id) === user) this.#users.delete(id);
    }
  }

  #expiry(): number {
    return Date.now() + this.#parts.settings.upload_expiry;
  }

  #checkDisk(incoming: number): Promise<void> {
    const { folder, settings } = this.#parts;
    return checkFreeSpace([folder.uploadsDir], incoming, settings.min_free_disk);
  }
}

function readUnless(body: ByteReader, stop: AbortSignal): Promise<Buffer | undefined> {
  return new Promise((resolve, reject) => {
    stop.throwIfAborted();
    const onStop = (): void => reject(stop.reason);
    stop.addEventListener('abort', onStop);
    void body
      .read()
      .then(resolve, reject)
      .finally(() => stop.removeEventListener('abort', onStop));
  });
}
