import { type FileEntry, LONGEST_PATH, LONGEST_REV } from '../../../../schemas/browse.ts';
import { AppError } from '../../../../schemas/errors.ts';
import type { RepoType } from '../../../../schemas/history.ts';
import type { Ref } from '../../../../schemas/names.ts';
import {
  isLastingBranch,
  isPlainName,
  namesIn,
  NO_LANDING_REV,
  parseRev,
  revOf,
} from '../../../../schemas/revisions.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { filterPaced, forEachPaced, mapPaced } from '../../../base/system/pace.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { Branch } from '../../../vcs/contract/editor.ts';
import { cutBytes, ELLIPSIS, NAME_BYTES } from '../../../vcs/contract/extent.ts';
import type {
  Bytes,
  History,
  HistoryPlace,
  HistoryReader,
  Kept,
  RawEntry,
  RawRef,
} from '../../../vcs/contract/history.ts';
import { USUAL_BRANCHES } from '../../../vcs/contract/refs.ts';
import { confirmed } from './confirmed.ts';
import { fromExact, isAscii, toExact, toShown } from './names.ts';

/** Fits in LONGEST_PATH even if each byte needs an escape. */
const CUT_PATH_BYTES = 2000;

/** What a revision stands for. A hash, a number and `tip` name no ref. */
export interface Identified {
  id: string;
  ref?: Branch | undefined;
}

export interface Revision {
  repo: RepoRecord;
  history: History;
  id: string;
}

export interface ShownRef {
  ref: RawRef;
  name: string;
}

interface Parts {
  settings: Settings;
  catalog: Catalog;
  backends: Backends;
}

async function repeatedNames(refs: readonly RawRef[]): Promise<Set<Bytes>> {
  const [seen, repeated] = [new Set<Bytes>(), new Set<Bytes>()];
  await forEachPaced(refs, ({ name }) => (seen.has(name) ? repeated : seen).add(name));
  return repeated;
}

/** Resolves revisions and paths, as users type them, to changesets and files. Callers have checked the permissions. */
export class Histories {
  readonly #parts: Parts;
  readonly #readers: Record<RepoType, HistoryReader>;
  readonly #shownRefs = new WeakMap<readonly RawRef[], Promise<ShownRef[]>>();
  readonly #repeatedNames = new WeakMap<readonly RawRef[], Promise<Set<Bytes>>>();

  constructor(parts: Parts, readers: Record<RepoType, HistoryReader>) {
    this.#parts = parts;
    this.#readers = readers;
  }

  of(repo: RepoRecord): History {
    return this.#boundTo([repo], this.#readerOf(repo).open(this.#placeOf(repo)));
  }

  /** The history of `repo` and, if given, of `other` too. */
  ofBoth(repo: RepoRecord, other: RepoRecord = repo): History {
    if (other.id === repo.id) return this.of(repo);
    if (other.type !== repo.type)
      throw new AppError('invalid_input', 'both repositories must be of the same type', {
        field: 'otherRepo',
      });
    const both = this.#readerOf(repo).openUnion(this.#placeOf(repo), this.#placeOf(other));
    return this.#boundTo([repo, other], both);
  }

  ofKept(repo: RepoRecord, kept: Kept): History {
    return this.#boundTo([repo], this.#readerOf(repo).openKept(this.#placeOf(repo), kept));
  }

  show(bytes: Bytes, encoding?: string | null): string {
    const { default_encoding: usual } = this.#parts.settings;
    return toShown(bytes, encoding ? [encoding, ...usual] : usual);
  }

  /** The name of a ref. One that is too long is cut, and ends in an ellipsis. */
  showName(name: Bytes): string {
    return name.length > NAME_BYTES ? this.show(cutBytes(name, NAME_BYTES)) + ELLIPSIS : this.show(name);
  }

  /** Each part of a path may have its own encoding. A path that is too long is cut like a name. */
  showPath(path: Bytes): string {
    if (path.length > LONGEST_PATH) return this.showPath(cutBytes(path, CUT_PATH_BYTES)) + ELLIPSIS;
    if (isAscii(path)) return path;
    return path
      .split('/')
      .map((name) => this.show(name))
      .join('/');
  }

  /** Both forms of a path, as replies give them. */
  describePath(path: Bytes): Pick<FileEntry, 'path' | 'shownPath' | 'isCut'> {
    const shownPath = this.showPath(path);
    const exact = path.length > LONGEST_PATH ? undefined : toExact(path);
    if (exact !== undefined && exact.length <= LONGEST_PATH) return { path: exact, shownPath };
    return { path: toExact(cutBytes(path, CUT_PATH_BYTES)) + ELLIPSIS, shownPath, isCut: true };
  }

  /** The same array while the refs stay as they are. */
  async shownRefs(history: History): Promise<readonly ShownRef[]> {
    const refs = await history.refs();
    const shown =
      this.#shownRefs.get(refs) ?? mapPaced(refs, (ref) => ({ ref, name: this.showName(ref.name) }));
    this.#shownRefs.set(refs, shown);
    return shown;
  }

  /** Those whose name is shown as `name`. */
  async refsShownAs(history: History, name: string): Promise<RawRef[]> {
    const found = await filterPaced(await this.shownRefs(history), (each) => each.name === name);
    return found.map(({ ref }) => ref);
  }

  /** Undefined if there is no such revision. A ref in another encoding is also found by its shown name. */
  async find(history: History, rev: string): Promise<string | undefined> {
    const { kind } = parseRev(rev);
    for (const name of namesIn(rev)) {
      const id =
        (await history.resolve(fromExact(name), kind)) ??
        (isAscii(name)
          ? undefined
          : (await this.refsShownAs(history, name)).find((ref) => (kind ?? ref.kind) === ref.kind)?.id);
      if (id !== undefined) return id;
    }
    return undefined;
  }

  /** Like `find`, with the ref that `rev` names. */
  async identify(history: History, rev: string): Promise<Identified | undefined> {
    const id = await this.find(history, rev);
    if (id === undefined) return undefined;
    const { kind, name: given } = parseRev(rev);
    if (!kind && (given === 'tip' || given === id)) return { id };
    const here = await filterPaced(
      await history.refs(),
      (ref) => ref.id === id && (kind ?? ref.kind) === ref.kind,
    );
    for (const name of namesIn(rev)) {
      const named = await filterPaced(
        here,
        (ref) => ref.name === fromExact(name) || this.show(ref.name) === name,
      );
      // As in Mercurial, a name that is both means the bookmark.
      const ref = named.find((each) => each.kind === 'bookmark') ?? named[0];
      if (ref) return { id, ref };
    }
    return { id };
  }

  /** The revision that means exactly this in calls and addresses. */
  revOf({ id, ref }: Identified): string {
    const rev = ref && revOf({ kind: ref.kind, name: toExact(ref.name) });
    return rev && rev.length <= LONGEST_REV ? rev : id;
  }

  /** The same without a prefix, if the name alone means nothing else. */
  async shortRevOf(refs: readonly RawRef[], found: Identified): Promise<string> {
    if (!this.#repeatedNames.has(refs)) this.#repeatedNames.set(refs, repeatedNames(refs));
    const [rev, name] = [this.revOf(found), found.ref?.name];
    const isPlain =
      name !== undefined && isPlainName(name) && !(await this.#repeatedNames.get(refs)!).has(name);
    return isPlain ? parseRev(rev).name : rev;
  }

  /** The default branch or, if that does not exist, the likeliest other. Undefined if there is no branch. */
  async defaultBranch(repo: RepoRecord, history = this.of(repo)): Promise<Required<Identified> | undefined> {
    const { backends, catalog } = this.#parts;
    const choices: Branch[] = [
      ...(repo.chosenBranch ? [repo.chosenBranch] : []),
      await backends.require(repo.type).defaultBranch(catalog.pathOf(repo)),
      ...USUAL_BRANCHES.map((name): Branch => ({ kind: 'branch', name })),
    ];
    for (const ref of choices) {
      const id = await history.resolve(ref.name, ref.kind);
      if (id !== undefined) return { id, ref };
    }
    const branches = (await history.refs()).filter(({ kind }) => kind === 'branch');
    const ref = branches.find(({ closed }) => !closed) ?? branches[0];
    return ref && { id: ref.id, ref };
  }

  /** Where pages start: the landing revision if one was chosen and exists, or else the default branch. */
  async landing(repo: RepoRecord, history = this.of(repo)): Promise<Identified | undefined> {
    return (
      (repo.landingRev === NO_LANDING_REV ? undefined : await this.identify(history, repo.landingRev)) ??
      (await this.defaultBranch(repo, history)) ??
      this.identify(history, 'tip')
    );
  }

  /** The same for what needs a branch or a bookmark. */
  async landingBranch(repo: RepoRecord, history = this.of(repo)): Promise<Identified | undefined> {
    const landing = await this.landing(repo, history);
    return isLastingBranch(landing?.ref) ? landing : this.defaultBranch(repo, history);
  }

  /** Without `rev`, where pages start. */
  async at(ref: Ref, rev: string | undefined, field = 'rev'): Promise<Revision> {
    const repo = this.#parts.catalog.requireRepo(ref);
    const history = this.of(repo);
    const id = rev === undefined ? (await this.landing(repo, history))?.id : await this.find(history, rev);
    if (id !== undefined) return { repo, history, id };
    throw await noRevision(repo, history, rev, field);
  }

  /** Takes a path in its exact form or as it is shown. */
  async findEntry(
    { history, id }: Pick<Revision, 'history' | 'id'>,
    path: string,
  ): Promise<RawEntry | undefined> {
    const names = path.split('/').filter(Boolean);
    return (await history.entry(id, fromExact(names.join('/')))) ?? this.#byShownNames(history, id, names);
  }

  async entry(at: Pick<Revision, 'history' | 'id'>, path: string): Promise<RawEntry> {
    const entry = await this.findEntry(at, path);
    if (entry) return entry;
    throw new AppError('not_found', `there is no \`${path}\` at revision ${at.id.slice(0, 12)}`, {
      field: 'path',
    });
  }

  async #byShownNames(history: History, id: string, names: string[]): Promise<RawEntry | undefined> {
    if (names.every((name) => fromExact(name) === name)) return undefined;
    let entry = await history.entry(id, '');
    for (const name of names) {
      if (entry?.kind !== 'folder') return undefined;
      const start = entry.path === '' ? 0 : entry.path.length + 1;
      const isIt = ({ path }: RawEntry): boolean =>
        path.slice(start) === fromExact(name) || this.showPath(path.slice(start)) === name;
      [entry] = await filterPaced(await history.list(id, entry.path), isIt);
    }
    return entry;
  }

  /**
   * Fails a call if another repository has taken the name meanwhile: a reader knows only the folder, and
   * may have read that one.
   */
  #boundTo(repos: RepoRecord[], history: History): History {
    return confirmed(history, () => {
      if (repos.some(({ id, name }) => (this.#parts.catalog.findRepo(name)?.id ?? id) !== id))
        throw new AppError('unavailable', 'the repository has just been moved or deleted; try again');
    });
  }

  #readerOf({ type }: RepoRecord): HistoryReader {
    this.#parts.backends.require(type);
    return this.#readers[type];
  }

  #placeOf(repo: RepoRecord): HistoryPlace {
    return { path: this.#parts.catalog.pathOf(repo), generation: repo.generation };
  }
}

export async function noRevision(
  repo: RepoRecord,
  history: History,
  rev: string | undefined,
  field: string,
): Promise<AppError> {
  const successors = rev === undefined ? null : await history.successors(parseRev(rev).name);
  if (successors) {
    const fate =
      successors.length > 0 ? `rewritten as ${successors.map((id) => id.slice(0, 12)).join(', ')}` : 'pruned';
    return new AppError('not_found', `changeset \`${rev}\` is obsolete: it was ${fate}`, { field });
  }
  const why = (await history.resolve('tip')) ? `has no revision \`${rev}\`` : 'is empty';
  return new AppError('not_found', `repository \`${repo.name}\` ${why}`, { field });
}
