import { AppError } from '../../../schemas/errors.ts';
import { exists } from '../../base/system/files.ts';
import type { Caller } from '../../model/accounts/caller.ts';
import type { RepoRecord } from '../../model/repos/records.ts';
import type { Backends } from '../contract/backends.ts';
import type { Bytes } from '../contract/history.ts';
import type { LargeFile, LargeFileSource, LargeFileStore, Pointer } from '../contract/large-files.ts';
import type { Contents } from '../contract/push.ts';
import type { FileGuard, Policy } from '../contract/rules.ts';
import { findLacking } from '../large-files/links.ts';
import { findIn, findReadable, lacksWords, withoutFile } from '../large-files/stored.ts';
import type { RunningPush } from './running-push.ts';

interface Parts {
  backends: Backends;
  policy: Policy;
}

/** What a transaction holds in files, as far as the rules have had to look. */
export interface Inspection {
  /** The large files that must arrive with it, and their size. */
  files: LargeFile[];
  bytes: number;
  /** New pointers whose files are nowhere. */
  missing: Pointer[];
  /** Empty while no lock of another user applies. */
  changedFiles: Bytes[];
}

/** Holds the files of one push against the rules: locks on them, and the large files that they point to. */
export class ContentRules {
  readonly #parts: Parts;
  readonly #push: RunningPush;
  readonly #source: LargeFileSource;
  /** A transaction is inspected when it is judged, and again when it is approved. */
  readonly #known = new WeakMap<Contents, { pointers?: Pointer[]; changedFiles?: Bytes[] }>();

  constructor(parts: Parts, push: RunningPush, source: LargeFileSource = () => []) {
    this.#parts = parts;
    this.#push = push;
    this.#source = source;
  }

  store(): Promise<LargeFileStore> {
    const push = this.#push;
    return this.#parts.backends.require(push.request.repo.type).largeFiles(push.repo.path);
  }

  async inspect(contents: Contents | undefined, caller: Caller, repo: RepoRecord): Promise<Inspection> {
    const inspection: Inspection = { files: [], bytes: 0, missing: [], changedFiles: [] };
    if (!contents) return inspection;
    const known = this.#known.get(contents) ?? {};
    this.#known.set(contents, known);

    if (this.#guard(caller, repo)) {
      const backend = this.#parts.backends.require(repo.type);
      const defaultBranch = repo.chosenBranch ?? (await backend.defaultBranch(this.#push.repo.path));
      inspection.changedFiles = known.changedFiles ??= await contents.changedFiles(defaultBranch);
    }
    if (await this.#holdsAll(contents.digests)) return inspection;

    const store = await this.store();
    for (const pointer of await withoutFile(store, (known.pointers ??= await contents.pointers()))) {
      const { digest } = pointer;
      // Whoever merges a pull request in a clone is told that the server has its files.
      const path = (await findIn(this.#source, digest))?.path ?? (await findReadable(store, digest));
      if (path) inspection.files.push({ digest, path });
      else inspection.missing.push(pointer);
    }
    return { ...inspection, ...(await findLacking(store, inspection.files)) };
  }

  /** Throws the refusal. It does not pause, so it can run in the deciding transaction. */
  check({ missing, changedFiles }: Inspection, caller: Caller, repo: RepoRecord): void {
    const refusal = changedFiles.length > 0 && this.#guard(caller, repo)?.(changedFiles);
    if (refusal) throw new AppError('forbidden', refusal);
    if (missing.length > 0 && repo.missingLargeFiles === 'refuse')
      throw new AppError('forbidden', `${lacksWords(missing)}; this repository takes no commit without them`);
  }

  /** Call once the transaction is approved. */
  warn({ missing }: Inspection, repo: RepoRecord): void {
    if (missing.length > 0 && repo.missingLargeFiles !== 'allow')
      this.#push.say(`warning: ${lacksWords(missing)}`);
  }

  #guard(caller: Caller, repo: RepoRecord): FileGuard | undefined {
    const { merge, skipsProtections } = this.#push.request;
    return skipsProtections ? undefined : this.#parts.policy.fileGuardFor(caller, repo, merge);
  }

  /** Whether the repository is known to have all these large files, which spares the search for pointers. */
  async #holdsAll(digests: Contents['digests']): Promise<boolean> {
    if (digests === undefined) return false;
    if (digests.length === 0) return true;
    const store = await this.store();
    for (const digest of digests) if (!(await exists(store.pathOf(digest)))) return false;
    return true;
  }
}
