import { hash } from 'node:crypto';
import { join } from 'node:path';
import { AppError } from '../../../../schemas/errors.ts';
import type { Transaction } from '../../../base/store/store.ts';
import { fetchLargeFiles } from '../../../features/changing/remotes/large-files.ts';
import type { RemoteConnection } from '../../../features/changing/remotes/transfer-runner.ts';
import type { IterationContent } from '../../../features/team/review/copies.ts';
import { isSameEnd } from '../../../features/team/review/ends.ts';
import { leaveQueue } from '../../../features/team/review/merge-state.ts';
import type { PullRequestRecord } from '../../../features/team/review/records.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { Pointer } from '../../../vcs/contract/large-files.ts';
import type { ForgeHeads, Work } from '../../../vcs/contract/transfer.ts';
import { linkFrom } from '../../../vcs/large-files/links.ts';
import { keptFolderOf, lacksWords, withoutFile } from '../../../vcs/large-files/stored.ts';
import type { PullRequestLink } from './records.ts';
import type { ForgePullRequest, ForgeRepo } from '../sources/forge.ts';
import { placeComments, storeComments } from './comments.ts';
import { withRemote } from './history.ts';
import type { People } from './people.ts';
import { attempt, type ImportRun, note, type Notes } from './run.ts';

/** For `sourceId`: the fork is not on this server, or its branch is gone. */
const ELSEWHERE = 0;

/** The pull requests of one repository. Storing them records no event, so nobody gets mail about the past. */
export class PullRequestImport {
  readonly #run: ImportRun;
  readonly #people: People;
  readonly #source: ForgeRepo;
  readonly #repo: RepoRecord;
  readonly #notes: Notes;

  constructor(run: ImportRun, people: People, source: ForgeRepo, repo: RepoRecord, notes: Notes) {
    this.#run = run;
    this.#people = people;
    this.#source = source;
    this.#repo = repo;
    this.#notes = notes;
  }

  /** Returns how many are here afterwards. */
  async importAll(pulls: ForgePullRequest[]): Promise<{ pullRequests: number; comments: number }> {
    const [run, repo] = [this.#run, this.#repo];
    const due = pulls.filter((pull) => this.#isDue(pull));
    if (due.length > 0)
      await withRemote(run, repo, this.#source.cloneUrl, async (remote, work) => {
        const order = { path: run.catalog.pathOf(repo), numbers: due.map(({ number }) => number) };
        const heads = await run.transfers.git.forge!.fetchHeads(remote, order, work);
        for (const [at, pull] of due.entries()) {
          run.report('Pull requests', at, due.length);
          await attempt(run, this.#notes, `pull request ${pull.number}`, () =>
            this.#import(pull, heads, remote, work),
          );
        }
      });
    const links = pulls.flatMap(({ number }) => this.#linkOf(number) ?? []);
    return {
      pullRequests: links.length,
      comments: links.reduce((sum, { commentIds }) => sum + commentIds.length, 0),
    };
  }

  #linkOf(number: number): PullRequestLink | undefined {
    return this.#run.records.pullRequests.find('number', this.#repo.id, number);
  }

  /** Other choices of accounts change its authors. */
  #versionOf({ version }: ForgePullRequest): string {
    const { users, trustNames } = this.#run.choices;
    return hash('sha256', JSON.stringify([version, users, trustNames]), 'base64url');
  }

  /** One that was deleted here stays away. Forges do not mark every change to an open one. */
  #isDue(pull: ForgePullRequest): boolean {
    const link = this.#linkOf(pull.number);
    if (link && !this.#run.reviewing.reviews.pullRequests.get(link.id)) return false;
    return pull.state === 'open' || link?.version !== this.#versionOf(pull);
  }

  async #import(
    pull: ForgePullRequest,
    heads: ForgeHeads,
    remote: RemoteConnection,
    work: Work,
  ): Promise<void> {
    const { forge, reviewing, store, caller, records, settings } = this.#run;
    const { reviews, copies } = reviewing;
    const against = pull.state === 'open' ? [] : [pull.base ?? ''];
    const found = await heads.describe(pull.number, {
      against,
      branch: pull.targetBranch,
      limit: settings.max_review_changesets,
    });
    if (!found)
      return note(
        this.#notes.leftBehind,
        `pull request ${pull.number}, whose commits the forge no longer has`,
      );
    const comments = await forge.commentsOn(this.#source, pull.number);
    const isWhole =
      found.isInTarget || (await this.#fetchLargeFiles(pull, heads, await found.pointers(), remote, work));

    await copies.inTurn(this.#repo.id, async () => {
      const link = await this.#storeRequest(pull, found, found.isInTarget ? undefined : heads.path);
      const request = reviews.pullRequests.get(link.id)!;
      const iteration = reviews.iterationOf(request)!;
      const placed = await placeComments(this.#run, request, iteration, comments);
      await store.commit(caller, (transaction) => {
        const commentIds = storeComments(this.#run, this.#people, transaction, link, iteration, placed);
        const { ownerId, reviewerIds, votes } = reviews.pullRequests.get(link.id)!;
        const named = pull.reviewers.map((person) => this.#people.authorOf(transaction, person));
        const all = new Set([...reviewerIds, ...named, ...votes.map(({ userId }) => userId)]);
        // Someone without an account could never give the review that it would wait for.
        const present = [...all].filter((id) => id !== ownerId && reviewing.users.find(id));
        reviews.pullRequests.update(transaction, link.id, { reviewerIds: present });
        records.pullRequests.put(transaction, {
          ...link,
          commentIds,
          version: isWhole ? this.#versionOf(pull) : null,
        });
      });
    });
  }

  /** Gitea keeps those of a fork only there. Returns whether all have come. */
  async #fetchLargeFiles(
    pull: ForgePullRequest,
    heads: ForgeHeads,
    pointers: Pointer[],
    remote: RemoteConnection,
    work: Work,
  ): Promise<boolean> {
    const [run, repo] = [this.#run, this.#repo];
    const [staged, own] = [
      await run.maintenance.git.largeFiles(heads.path),
      await run.maintenance.git.largeFiles(run.catalog.pathOf(repo)),
    ];
    const known = this.#linkOf(pull.number);
    await linkFrom(
      (digest) => [own.pathOf(digest), ...(known ? [join(keptFolderOf(own, known.id), digest)] : [])],
      staged,
      await withoutFile(staged, pointers),
    );
    const receiver = { pusher: { caller: run.caller, repo, cause: 'pull' }, path: heads.path } as const;
    const fetchFrom = async (from: RemoteConnection, through: Work): Promise<void> =>
      linkFrom(await fetchLargeFiles(run, from, receiver, pointers, through), staged, pointers);
    await fetchFrom(remote, work);
    const { forkUrl } = pull.source;
    if (forkUrl && (await withoutFile(staged, pointers)).length > 0)
      await attempt(run, this.#notes, `the fork of pull request ${pull.number}`, () =>
        withRemote(run, repo, forkUrl, fetchFrom),
      );
    const missing = await withoutFile(staged, pointers);
    if (missing.length > 0)
      note(this.#notes.leftBehind, `pull request ${pull.number}: ${lacksWords(missing)}`);
    return missing.length === 0;
  }

  /** Call in the target's turn. `stagedPath` has its commits, unless the repository itself has. */
  async #storeRequest(
    pull: ForgePullRequest,
    content: IterationContent,
    stagedPath: string | undefined,
  ): Promise<PullRequestLink> {
    const { reviewing, store, caller, records, sync, catalog } = this.#run;
    const { reviews, copies } = reviewing;
    const targetId = this.#repo.id;
    const known = this.#linkOf(pull.number);
    const sourceId = pull.source.forkUrl === null && !stagedPath ? targetId : ELSEWHERE;
    const { id, ownerId } = await store.commit(caller, (transaction) => ({
      ownerId: this.#people.authorOf(transaction, pull.author),
      id: known?.id ?? sync.reserveId(transaction, { targetId, sourceId }),
    }));
    const old = reviews.pullRequests.get(id);
    if (known && !old) throw new AppError('not_found', 'it has been deleted here');
    const { head, base, changesets } = content;
    const isNewHead = !old || reviews.iterationOf(old)?.head !== head;
    const request = { id, targetId, sourceId, ownerId };
    // Again for one whose large files were not all there.
    const keptBytes =
      isNewHead || known?.version === null
        ? await copies.keep(request, content, stagedPath ?? catalog.pathOf(this.#repo))
        : 0;
    if (isNewHead) await copies.publish(request, head);

    return store.commit(caller, (transaction) => {
      const wanted = this.#recordOf(transaction, pull, sourceId);
      const { title, description, state, draft, target, ended, updatedAt } = wanted;
      const fields = hash('sha256', JSON.stringify([title, description, state, draft, target]), 'base64url');
      const now = reviews.pullRequests.get(id);
      const changes = fields !== known?.fields && {
        title,
        description,
        state,
        draft,
        target,
        ended,
        queued: undefined,
      };
      // Approvals, and the place in the merge queue, were for one head and one target.
      const formerTarget =
        now && changes && state !== 'merged' && !isSameEnd(now.target, target) ? now.target.name : undefined;
      const isNewIteration = isNewHead || formerTarget !== undefined;
      const before =
        now && isNewIteration ? leaveQueue(reviewing, transaction, now, 'it has got a new iteration') : now;
      const iteration = (now?.iteration ?? 0) + Number(isNewIteration);
      reviews.pullRequests.put(transaction, {
        ...(before ?? wanted),
        ...changes,
        ...(isNewHead && { sourceId }),
        id,
        ownerId,
        iteration,
        updatedAt: Math.max(updatedAt, now?.updatedAt ?? 0),
      });
      const createdAt = now ? updatedAt : pull.createdAt;
      if (isNewIteration) {
        reviews.iterations.insert(transaction, {
          pullRequestId: id,
          number: iteration,
          head,
          base,
          changesets,
          createdAt,
          keptBytes,
          ...(formerTarget && { formerTarget }),
        });
        reviews.recount(transaction, id);
      }
      return records.pullRequests.put(transaction, {
        id,
        repoId: targetId,
        number: pull.number,
        commentIds: known?.commentIds ?? [],
        fields,
        version: null,
      });
    });
  }

  #recordOf(
    transaction: Transaction,
    pull: ForgePullRequest,
    sourceId: number,
  ): Omit<PullRequestRecord, 'id'> {
    const { state, createdAt, updatedAt, endedBy } = pull;
    const byId = endedBy ? this.#people.authorOf(transaction, endedBy) : null;
    return {
      title: pull.title.slice(0, 255).replace(/[\p{Cc}\p{Cs}]/gu, ' '),
      description: pull.description,
      markup: 'markdown',
      state,
      draft: pull.isDraft && state === 'open',
      ownerId: this.#people.authorOf(transaction, pull.author),
      sourceId,
      source: { kind: 'branch', name: pull.source.branch },
      targetId: this.#repo.id,
      target: { kind: 'branch', name: pull.targetBranch },
      reviewerIds: [],
      votes: [],
      iteration: 1,
      ended:
        state === 'open' ? null : { at: pull.endedAt ?? updatedAt, byId, changeset: pull.mergedAs ?? null },
      createdAt,
      updatedAt,
    };
  }
}
