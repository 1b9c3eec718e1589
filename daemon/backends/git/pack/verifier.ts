import { readdir, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { AppError } from '../../../../schemas/errors.ts';
import type { Enqueue } from '../../../base/background/job.ts';
import type { Transaction } from '../../../base/store/store.ts';
import { exists } from '../../../base/system/files.ts';
import type { ProgramOptions } from '../../../base/system/program.ts';
import type { BackendParts } from '../../../vcs/contract/backend.ts';
import { Git } from '../repo/git-program.ts';
import { checkPack } from './check-pack.ts';

/** Pushes that follow within this time share a job. */
const GATHER_MS = 2000;
const MOST_NAMES = 200;

interface Order {
  repoId: number;
  /** Null once there are too many to list. */
  packNames: string[] | null;
  /** When the oldest was written, by the file system's clock. */
  since: number;
  bytes: number;
}

/** Version 0.2 had a job for each pack. */
type StoredOrder = Order | { repoId: number; packName: string };

const upToDate = (order: StoredOrder): Order =>
  'packName' in order ? { repoId: order.repoId, packNames: [order.packName], since: 0, bytes: 0 } : order;

function merge(waiting: Order, added: Order): Order {
  const names = waiting.packNames && added.packNames && [...waiting.packNames, ...added.packNames];
  return {
    repoId: waiting.repoId,
    packNames: names && names.length <= MOST_NAMES ? names : null,
    since: Math.min(waiting.since, added.since),
    bytes: waiting.bytes + added.bytes,
  };
}

async function packsSince(folder: string, since: number): Promise<string[]> {
  const packNames: string[] = [];
  for (const name of await readdir(folder)) {
    const packName = /^(pack-\w+)\.idx$/.exec(name)?.[1];
    if (!packName) continue;
    // One that has just gone is listed, so that its successor is looked for.
    const found = await stat(join(folder, `${packName}.pack`)).catch(() => undefined);
    if (!found || found.mtimeMs >= since) packNames.push(packName);
  }
  return packNames;
}

/**
 * Has git index a pushed pack again and compare the result with ours. Beyond a second opinion, this
 * adds git's detection of SHA-1 collision attacks, which OpenSSL lacks.
 */
export class PackVerifier {
  readonly #parts: BackendParts;
  readonly #enqueue: Enqueue<StoredOrder>;
  /** Packs whose job is stored, but which are not in their repository yet. */
  readonly #arriving = new Set<{ repoId: number; arrived: Promise<void> }>();

  constructor(parts: BackendParts) {
    this.#parts = parts;
    this.#enqueue = parts.jobs.define<StoredOrder>({
      name: 'git.verify',
      priority: 'low',
      attempts: 3,
      delayMs: GATHER_MS,
      keyOf: ({ repoId }) => repoId,
      bytesOf: (order) => upToDate(order).bytes,
      merge: (waiting, added) => merge(upToDate(waiting), upToDate(added)),
      run: (order, { signal }) => this.#verify(upToDate(order), signal),
    });
  }

  /** Checks within the push, if `git_verify` or `receive.fsckObjects` asks for that. `pack` is a path without its extension. */
  async before(git: Git, pack: string, options: ProgramOptions, strictOption?: string): Promise<void> {
    if (!strictOption && this.#parts.settings.git_verify !== 'before') return;
    const problem = await checkPack(git, pack, options, ...(strictOption ? [strictOption] : []));
    if (problem) throw new AppError('corrupt_input', `git rejects the pack: ${problem}`);
  }

  /** `admit` calls `enqueue` in the transaction that approves the push, and then moves `pack` into the repository. */
  async after(
    repoId: number,
    pack: string,
    admit: (enqueue?: (transaction: Transaction) => void) => Promise<void>,
  ): Promise<void> {
    if (this.#parts.settings.git_verify !== 'after') return admit();
    const { mtimeMs, size } = await stat(`${pack}.pack`);
    const order = { repoId, packNames: [basename(pack)], since: mtimeMs, bytes: size };
    const arrival = { repoId, arrived: admit((transaction) => this.#enqueue.within(transaction, order)) };
    this.#arriving.add(arrival);
    await arrival.arrived.finally(() => this.#arriving.delete(arrival));
  }

  /**
   * A pack that is gone was repacked, unless its push never finished. Its objects are then in a pack that was
   * written later, so all of those are checked in its place.
   */
  async #verify({ repoId, packNames, since }: Order, signal: AbortSignal): Promise<void> {
    const { settings, chores, locateRepo, raiseAlarm } = this.#parts;
    await Promise.allSettled(
      [...this.#arriving].flatMap((each) => (each.repoId === repoId ? each.arrived : [])),
    );
    const tried = new Set<string>();
    for (let named = packNames, isAnyGone = true; isAnyGone; named = null) {
      const path = locateRepo(repoId);
      if (path === undefined) return;
      const folder = join((await Git.at(settings.git_path, path)).gitDir, 'objects', 'pack');
      const due = (named ?? (await packsSince(folder, since))).filter((name) => !tried.has(name));
      isAnyGone = false;
      for (const name of due) tried.add(name);
      while (due.length > 0) {
        const rejected = await chores.run(
          'checkPacks',
          { path, packNames: due.splice(0, MOST_NAMES) },
          { signal },
        );
        for (const { packName, problem } of rejected) {
          const files = await Promise.all(
            ['pack', 'idx'].map((ending) => exists(join(folder, `${packName}.${ending}`))),
          );
          if (files.every(Boolean)) await raiseAlarm(repoId, `git rejects ${packName}: ${problem}`);
          else isAnyGone = true;
          // It may only have moved, with its repository.
          if (locateRepo(repoId) !== path) tried.delete(packName);
        }
      }
    }
  }
}
