// Git LFS's locking API.
import { z } from 'zod';
import type { Page } from '../../../../schemas/method.ts';
import { type FileLock, LockedPath } from '../../../../schemas/methods/large-files.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { HttpReply } from '../../../base/http/exchange.ts';
import { readJsonBody } from '../../../base/http/json-body.ts';
import { type FileLocks, lockedWords, type LockRecord } from '../file-locks/file-locks.ts';
import { type LfsCall, lfsReply } from './exchange.ts';

const LONGEST_PAGE = 1000;

const Paging = z.object({
  cursor: z.string().nullish(),
  limit: z.coerce.number().int().min(0).nullish().catch(0),
});

function toWire({ id, path, username, since }: FileLock): object {
  const locked_at = new Date(since).toISOString().replace(/\.\d+/, '');
  return { id: String(id), path, locked_at, owner: { name: username } };
}

export class LfsLocks {
  readonly #settings: Settings;
  readonly #locks: FileLocks;

  constructor(settings: Settings, locks: FileLocks) {
    this.#settings = settings;
    this.#locks = locks;
  }

  async create(call: LfsCall): Promise<HttpReply> {
    call.requireWrite();
    const { path } = await readJsonBody(call.request, z.object({ path: LockedPath }), this.#settings);
    const { lock, isNew } = await this.#locks.take(call.caller, call.repo, path);
    return isNew
      ? lfsReply(201, { lock: toWire(lock) })
      : lfsReply(409, { lock: toWire(lock), message: lockedWords(lock) });
  }

  list({ request, repo }: LfsCall): HttpReply {
    const { path, id, ...paging } = Object.fromEntries(new URLSearchParams(request.query));
    const one = id ? this.#find(repo.id, id) : path && this.#locks.find(repo.id, path);
    const { items, next } =
      id || path ? { items: one ? [one] : [], next: null } : this.#page(repo.id, Paging.parse(paging));
    return lfsReply(200, { locks: this.#describe(items), next_cursor: next ?? undefined });
  }

  async verify(call: LfsCall): Promise<HttpReply> {
    call.requireWrite();
    const { items, next } = this.#page(
      call.repo.id,
      await readJsonBody(call.request, Paging, this.#settings),
    );
    const whose = (isOwn: boolean): object[] =>
      this.#describe(items.filter(({ userId }) => (userId === call.caller.user?.id) === isOwn));
    return lfsReply(200, { ours: whose(true), theirs: whose(false), next_cursor: next ?? undefined });
  }

  async release(call: LfsCall, id: string): Promise<HttpReply> {
    const { caller, repo } = call;
    call.requireWrite();
    const { force } = await readJsonBody(
      call.request,
      z.object({ force: z.boolean().nullish() }),
      this.#settings,
    );
    const lock = await this.#locks.release(caller, repo, () => this.#find(repo.id, id), force ?? false);
    return lfsReply(200, { lock: toWire(lock) });
  }

  #find(repoId: number, id: string): LockRecord | undefined {
    const lock = /^\d{1,15}$/.test(id) ? this.#locks.records.get(Number(id)) : undefined;
    return lock?.repoId === repoId ? lock : undefined;
  }

  #page(repoId: number, { cursor, limit }: z.infer<typeof Paging>): Page<LockRecord> {
    const paging = { after: cursor || undefined, limit: Math.min(limit || LONGEST_PAGE, LONGEST_PAGE) };
    return this.#locks.records.page({ index: 'repo', prefixes: [[repoId]], ...paging });
  }

  #describe(locks: LockRecord[]): object[] {
    return locks.map((lock) => toWire(this.#locks.describe(lock)));
  }
}
