import { EventReader } from '../../../base/background/event-reader.ts';
import type { Store, Transaction } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';

export const ATTEMPTS = 3;
/** After these, upkeep may be due. */
const GROWTH = ['push.finished', 'repo.imported', 'repo.forked'];
const REST_MS = 3600_000;

export type EnqueueJob = (transaction: Transaction) => unknown;

/** One kind of upkeep. Resolves with what enqueues its job, if that is due in the repository. */
export type UpkeepTask = (repo: RepoRecord) => Promise<EnqueueJob | undefined>;

/** The repositories in which a task has failed, and is not tried again after every push. */
export class Rests {
  readonly #until = new Map<number, number>();

  has(repoId: number): boolean {
    return (this.#until.get(repoId) ?? 0) > Date.now();
  }

  begin(repoId: number): void {
    this.#until.set(repoId, Date.now() + REST_MS);
  }

  /** A rest begins if this is a job's last attempt, and it fails. */
  async watch(repoId: number, attempt: number, work: () => Promise<void>): Promise<void> {
    this.#until.delete(repoId);
    try {
      await work();
    } catch (error) {
      if (attempt >= ATTEMPTS) this.begin(repoId);
      throw error;
    }
  }
}

/** Asks each task whenever a repository has grown. */
export function watchGrowth(
  parts: { log: Log; store: Store; catalog: Catalog },
  tasks: UpkeepTask[],
): EventReader<EnqueueJob[]> {
  const { catalog, log } = parts;
  const ask = (task: UpkeepTask, repo: RepoRecord): ReturnType<UpkeepTask> =>
    task(repo).catch((error: unknown) => {
      log.warn({ error, repo: repo.name }, 'cannot tell whether upkeep is due');
      return undefined;
    });
  return new EventReader<EnqueueJob[]>(parts, {
    cursor: 'upkeepCursor',
    wants: ({ type }) => GROWTH.includes(type),
    async prepare({ subject }) {
      const repo = catalog.findRepo(subject.id);
      const answers = repo ? await Promise.all(tasks.map((task) => ask(task, repo))) : [];
      const due = answers.filter((enqueue) => enqueue !== undefined);
      return due.length > 0 ? due : undefined;
    },
    handle(transaction, _event, due) {
      for (const enqueue of due) enqueue(transaction);
    },
  });
}
