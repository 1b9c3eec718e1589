import { statSync } from 'node:fs';
import { relative } from 'node:path';
import { KeyedLimiter } from '../../../base/system/limiter.ts';
import { forEachPaced } from '../../../base/system/pace.ts';
import type { FolderChange } from '../../../model/repos/replication.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';
import { inDoubt, type Term } from '../log/term.ts';
import type { Objects } from '../objects/objects.ts';
import type { Pins } from '../objects/pins.ts';
import { type Scopes, noLongerLeader } from '../scopes/scopes.ts';
import { capture, type Copies, sourceOf, writeChanges } from './capture.ts';
import type { RepoFolder, Selection } from './differences.ts';
import type { Folders } from './folders.ts';
import { type Source, Uploader } from './uploader.ts';

/** An object store that took a write this recently is taken to be there. */
const FRESH_MS = 1000;

export interface LoggingParts extends Copies {
  objects: Objects;
  pins: Pins;
  folders: Folders;
  scopes: Scopes;
  /** Undefined unless this node leads. */
  currentTerm: () => Term | undefined;
}

/** What a change holds from its first use until it is closed. */
interface Begun {
  term: Term;
  uploader: Uploader;
  unpin(): void;
}

/** One change to one repository, within one term. */
export class Change implements FolderChange {
  readonly #parts: LoggingParts;
  readonly #logging: KeyedLimiter<number>;
  readonly #repoId: number;
  readonly #paths = new Set<Bytes>();
  #begun: Begun | undefined;
  #reach: Selection['reach'] = 'refs';
  /** Set from `begin` until `log`, while readers of the folder wait. */
  #unmarkAhead: ((isLogged: boolean) => void) | undefined;

  constructor(parts: LoggingParts, logging: KeyedLimiter<number>, repoId: number) {
    this.#parts = parts;
    this.#logging = logging;
    this.#repoId = repoId;
  }

  /** Undefined for a path that is not, or not yet, part of the repository. */
  inside(path: string): Bytes | undefined {
    const { path: top, layout } = this.#repo;
    const inner = Buffer.from(relative(top, path)).toString('latin1');
    return inner.startsWith('../') || layout.kindOf(inner) === 'transient' ? undefined : inner;
  }

  follow(path: string): void {
    this.#open().uploader.growing.follow(path);
  }

  async prepare(paths: string[]): Promise<void> {
    const [inner, outer] = [[] as Bytes[], [] as Source[]];
    await forEachPaced(paths, (path) => {
      const name = this.inside(path);
      if (name === undefined) outer.push(sourceOf(this.#parts, path, statSync(path)));
      else inner.push(name);
    });
    for (const name of inner) this.#paths.add(name);
    await this.#open().uploader.contentsOf(outer);
    await this.upload({ reach: 'none', paths: inner });
    await this.#probe();
  }

  async prepareNew(path: string): Promise<void> {
    this.#reach = 'all';
    // Marked while it is aside, so that it is removed if it gets in place and not in the log.
    await this.#parts.folders.mark(path, this.#repoId);
    await capture(this.#parts, this.#open().uploader, { ...this.#repo, path }, { reach: 'all' });
    await this.#probe();
  }

  async upload(selection: Selection): Promise<void> {
    await capture(this.#parts, this.#open().uploader, this.#repo, selection);
  }

  begin(): void {
    this.#open();
    this.#unmarkAhead ??= this.#parts.scopes.markAhead(this.#repo.folder);
  }

  async log(): Promise<void> {
    try {
      await this.#open().term.retryThroughOutage(() =>
        this.logSelection({ reach: this.#reach, paths: this.#paths }),
      );
    } catch (error) {
      this.#begun?.term.end(error);
      this.#releaseReaders(false);
      throw inDoubt();
    }
    this.#releaseReaders(true);
  }

  logSelection(selection: Selection): Promise<void> {
    const { manifest, folders } = this.#parts;
    return this.#logging.run(this.#repoId, async () => {
      const [{ term, uploader }, repo] = [this.#open(), this.#repo];
      const isUnmarked = selection.reach === 'all' && !(await folders.isMarked(repo.path, repo.id));
      const changes = await capture(this.#parts, uploader, repo, selection);
      if (changes.length > 0) await term.commit((writer) => writeChanges(manifest, writer, repo.id, changes));
      // Only now: a marked folder that the log lacks would be removed, and this one may be the only copy.
      if (isUnmarked) await folders.mark(repo.path, repo.id);
    });
  }

  /** Ends the term. The node then makes its folders equal to the log again. */
  giveUp(cause: Error): never {
    this.#open().term.end(cause);
    throw noLongerLeader();
  }

  close(): void {
    if (this.#unmarkAhead)
      this.#begun?.term.end(new Error(`a change to repository ${this.#repoId} could not be logged`));
    this.#releaseReaders(false);
    const begun = this.#begun;
    void begun?.uploader.growing.close().then(() => begun.unpin());
  }

  #releaseReaders(isLogged: boolean): void {
    this.#unmarkAhead?.(isLogged);
    this.#unmarkAhead = undefined;
  }

  get #repo(): RepoFolder {
    return this.#parts.locate(this.#repoId)!;
  }

  #open(): Begun {
    const { objects, pins, currentTerm } = this.#parts;
    const term = this.#begun?.term ?? currentTerm();
    if (!term || term.signal.aborted) throw noLongerLeader();
    if (this.#begun) return this.#begun;
    const uploader = new Uploader(objects, term.epoch);
    return (this.#begun = { term, uploader, unpin: pins.hold(uploader.keys) });
  }

  /** A change that begins while the store is away would have to be undone. */
  async #probe(): Promise<void> {
    const { uploader } = this.#open();
    if (performance.now() - uploader.wroteAt < FRESH_MS) return;
    await this.#parts.objects.probe();
    uploader.wroteAt = performance.now();
  }
}
