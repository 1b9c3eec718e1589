import { AppError } from '../../../../schemas/errors.ts';
import type { Ref } from '../../../../schemas/names.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { type Caller } from '../../../model/accounts/caller.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Holds } from '../../../model/repos/holds.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { FileCommit } from '../../../vcs/contract/editor.ts';
import { isLargeFile, type RawEntry } from '../../../vcs/contract/history.ts';
import type { VcsTools } from '../../../vcs/contract/tools.ts';
import type { Pushes } from '../../../vcs/pushes/pushes.ts';
import { submitCommit } from '../../../vcs/pushes/submit.ts';
import { MOST_SHOWN_BYTES, readWhole } from '../../reading/browse/content.ts';
import { type Histories, noRevision, type Revision } from '../../reading/browse/histories.ts';
import { fromExact } from '../../reading/browse/names.ts';
import { commitWords } from './commit-words.ts';
import { findHead, type Target, targetOf } from './heads.ts';
import { badPath, checkPath, placeNewFile } from './paths.ts';
import { readText, type TextFile, withLineFeeds, writeText } from './text-file.ts';

export interface Order {
  repo: Ref;
  branch: string;
  parent: string | null;
  path: string;
  message: string;
}

export interface Outcome {
  changeset: string | null;
  output: string;
}

/** Undefined in an empty repository. */
type Parent = Pick<Revision, 'history' | 'id'> | undefined;
type Change = Pick<FileCommit, 'path' | 'content'>;

export interface EditParts {
  settings: Settings;
  pushes: Pushes;
  catalog: Catalog;
  holds: Holds;
  backends: Backends;
  histories: Histories;
  editors: VcsTools['editors'];
}

const largeFile = (): AppError => badPath('Git LFS files and largefiles cannot be changed online');
const branchMoved = (): AppError => new AppError('conflict', 'the branch has changed since you opened it');

/** Changes one file at a time, each in a commit on top of the head that the caller saw. */
export class Edits {
  readonly #parts: EditParts;

  constructor(parts: EditParts) {
    this.#parts = parts;
  }

  async open(
    repo: Ref,
    rev: string | undefined,
    path: string | undefined,
  ): Promise<{ branch: string; parent: string | null; text: string | null }> {
    const target = targetOf(this.#parts, repo);
    const head = await findHead(this.#parts, target, rev, 'rev');
    if (!head) throw await noRevision(target.repo, target.history, rev, 'rev');
    const file = path === undefined ? undefined : (await this.#read(parentAt(target, head.id), path)).file;
    return { branch: head.rev, parent: head.id, text: file ? withLineFeeds(file.text) : null };
  }

  add(order: Order, caller: Caller, content: Buffer, replace: boolean): Promise<Outcome> {
    const { histories } = this.#parts;
    return this.#commit(order, caller, replace ? 'Uploaded' : 'Added', async (at) => {
      if (!at) return { path: fromExact(order.path), content };
      if (!replace || !(await histories.findEntry(at, order.path)))
        return { path: await placeNewFile(histories, at, order.path), content };
      const entry = await this.#fileAt(at, order.path);
      if (isLargeFile(entry.contentId)) throw largeFile();
      if (entry.kind === 'link') throw badPath(`\`${order.path}\` is a symbolic link; delete it first`);
      const [size] = await at.history.sizes([entry.contentId]);
      const isSame = size === content.length && content.equals(await readWhole(at.history, entry));
      return isSame ? undefined : { path: entry.path, content };
    });
  }

  edit(order: Order, caller: Caller, text: string): Promise<Outcome> {
    return this.#commit(order, caller, 'Edited', async (at) => {
      const { entry, file } = await this.#read(at, order.path);
      if (!file) throw badPath(`\`${order.path}\` is binary or too large to edit here`);
      if (withLineFeeds(text) === withLineFeeds(file.text)) return undefined;
      if (entry.kind === 'link' && !/^\P{Cc}{1,1000}$/u.test(text))
        throw new AppError('invalid_input', 'a symbolic link must hold one path, without a line end', {
          field: 'text',
        });
      return { path: entry.path, content: writeText(file, text) };
    });
  }

  delete(order: Order, caller: Caller): Promise<Outcome> {
    return this.#commit(order, caller, 'Deleted', async (at) => ({
      path: (await this.#fileAt(at, order.path)).path,
      content: null,
    }));
  }

  async #commit(
    order: Order,
    caller: Caller,
    verb: string,
    plan: (at: Parent) => Promise<Change | undefined>,
  ): Promise<Outcome> {
    const { histories, holds } = this.#parts;
    checkPath(order.path);
    const target = targetOf(this.#parts, order.repo);
    const { repo, editor } = target;
    return holds.whileHeld(repo, 'an online edit', async () => {
      const head = await findHead(this.#parts, target, order.branch, 'branch');
      if (!head)
        throw new AppError('conflict', `repository \`${repo.name}\` has no branch \`${order.branch}\``, {
          field: 'branch',
        });
      if (head.id !== order.parent) throw branchMoved();
      const change = await plan(parentAt(target, head.id));
      if (!change) return { changeset: null, output: '' };
      const prepared = await editor.prepare(target.path, {
        ...change,
        branch: head.branch,
        parent: head.id,
        ...commitWords(caller, order.message, `${verb} file ${histories.showPath(change.path)} via Faliro`),
      });
      const output = await submitCommit(
        this.#parts,
        { caller, repo, cause: 'edit' },
        prepared,
        branchMoved(),
      );
      return { changeset: prepared.changeset, output };
    });
  }

  async #fileAt(at: Parent, path: string): Promise<RawEntry> {
    if (!at)
      throw new AppError('not_found', `there is no \`${path}\`: the repository is empty`, { field: 'path' });
    const entry = await this.#parts.histories.entry(at, path);
    if (entry.kind === 'folder' || entry.kind === 'subrepo') throw badPath(`\`${path}\` is not a file`);
    return entry;
  }

  async #read(at: Parent, path: string): Promise<{ entry: RawEntry; file: TextFile | undefined }> {
    const entry = await this.#fileAt(at, path);
    if (isLargeFile(entry.contentId)) throw largeFile();
    const { history } = at!;
    const [size = 0] = await history.sizes([entry.contentId]);
    if (size > MOST_SHOWN_BYTES) return { entry, file: undefined };
    return {
      entry,
      file: readText(await readWhole(history, entry), this.#parts.settings.default_encoding),
    };
  }
}

const parentAt = ({ history }: Target, id: string | null): Parent =>
  id === null ? undefined : { history, id };
