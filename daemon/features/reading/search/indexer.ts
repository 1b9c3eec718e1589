import { setTimeout as sleep } from 'node:timers/promises';
import type { SearchStatus } from '../../../../schemas/methods/search.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { DocumentKind, Summary } from '../../../../workers/search/tasks.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { Pushes } from '../../../vcs/pushes/pushes.ts';
import type { Histories } from '../browse/histories.ts';
import type { IndexFolder } from './index-folder.ts';
import type { Pass } from './pass.ts';
import { readCommits } from './read-commits.ts';
import { readFiles } from './read-files.ts';
import { DamagedIndex, type SearchThreads } from './threads.ts';

const PUSH_POLL_MS = 200;

export interface Order {
  signal: AbortSignal;
  /** In a cluster, `Replication.soundness` as it was before the work began. */
  soundness: AbortSignal | undefined;
  /** Until then the work pauses whenever the server works on a push. */
  patientUntil: number;
  /** See `UpdateInput`. */
  rebuild?: string | undefined;
  verify?: boolean;
  report?(step: DocumentKind, done: number): void;
}

interface Parts {
  settings: Settings;
  log: Log;
  catalog: Catalog;
  pushes: Pushes;
  histories: Histories;
}

/** Brings one repository's index up to date. Its caller allows one call at a time. */
export class Indexer {
  working: SearchStatus['working'] = null;
  readonly #parts: Parts;
  readonly #folder: IndexFolder;
  readonly #threads: SearchThreads;

  constructor(parts: Parts, folder: IndexFolder, threads: SearchThreads) {
    this.#parts = parts;
    this.#folder = folder;
    this.#threads = threads;
  }

  async index(repo: RepoRecord, order: Order): Promise<Summary> {
    try {
      return await this.#read(repo, order);
    } catch (error) {
      // Someone may delete the index, which is only a cache, in the middle of an update.
      const isGone = String(error).includes('ENOENT') && String(error).includes(this.#folder.pathOf(repo));
      if (!(error instanceof DamagedIndex || isGone)) throw error;
      this.#parts.log.warn({ repo: repo.name }, 'the search index is damaged, and is built anew');
      await this.#folder.remove(repo);
      return await this.#read(repo, order);
    } finally {
      this.working = null;
    }
  }

  async #read(repo: RepoRecord, order: Order): Promise<Summary> {
    const pass = this.#passFor(repo, order);
    const { history } = pass;
    pass.report('files', 0);
    await pass.giveWay();
    const { histories } = this.#parts;
    const landing = await histories.landing(repo, history);
    const rev = landing?.id ?? '';
    const ref = landing?.ref ? { kind: landing.ref.kind, name: histories.showName(landing.ref.name) } : null;
    const { rebuild, verify = false } = order;
    const common = {
      folder: this.#folder.pathOf(repo),
      recipe: this.#folder.recipe,
      rev,
      ref,
      rebuild,
      verify,
    };
    if (await pass.update('begin', { ...common, kind: 'files' })) {
      if (rev) await readFiles(pass, rev);
      await pass.update('publish', '');
    }
    await pass.update('begin', { ...common, kind: 'commits' });
    await readCommits(pass);
    return pass.update('publish', this.#folder.stampOf(repo));
  }

  #passFor(repo: RepoRecord, order: Order): Pass {
    const { settings, histories, pushes, catalog } = this.#parts;
    const giveWay = async (): Promise<void> => {
      while (pushes.areAtWork && Date.now() < order.patientUntil && !order.signal.aborted)
        await sleep(PUSH_POLL_MS);
      order.signal.throwIfAborted();
      // In a cluster, what was read may be older than the stamp, or about to be undone.
      await catalog.replication?.whenLogged(repo.name);
      order.soundness?.throwIfAborted();
      // A hold would block renames for minutes. But another repository may take over this one's folder.
      if (catalog.findRepo(repo.id)?.name !== repo.name) throw new Error('the repository has moved');
    };
    return {
      settings,
      histories,
      history: histories.of(repo),
      giveWay,
      update: (name, input) => giveWay().then(() => this.#threads.update(name, input)),
      report: (step, done) => {
        this.working = { repo: repo.name, step, done };
        order.report?.(step, done);
      },
    };
  }
}
