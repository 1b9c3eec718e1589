import type { MergeRules } from '../../../../schemas/methods/protections.ts';
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import type { NamedRef } from '../../../../schemas/revisions.ts';
import { STAGING } from '../../../model/repos/layout.ts';
import type { LargeFileStore } from '../../../vcs/contract/large-files.ts';
import { keptFolderOf } from '../../../vcs/large-files/stored.ts';
import type { IterationRecord, PullRequestRecord } from '../review/records.ts';
import { showName } from '../../../vcs/contract/refs.ts';
import type { MergeOrder } from '../../../vcs/contract/review-storage.ts';
import type { RawRef } from '../../../vcs/contract/history.ts';
import type { Merging } from './parts.ts';
import { findRef, findTarget } from '../review/ends.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import { requireIteration } from '../review/rights.ts';
import { join } from 'node:path';

/** Both ends of a pull request at one moment, and the rules that hold between them. */
export interface MergeEnds {
  request: PullRequestRecord;
  iteration: IterationRecord;
  repo: RepoRecord;
  target: RawRef | undefined;
  /** What a merge would move. */
  refs: NamedRef[];
  rules: MergeRules;
}

export async function readMergeEnds(
  { catalog, histories, policy, reviews }: Merging,
  request: PullRequestRecord,
): Promise<MergeEnds> {
  const repo = catalog.requireRepo(request.targetId);
  const history = histories.of(repo);
  let target = await findTarget(histories, history, request);
  if (target?.kind === 'branch' && repo.type === 'hg') {
    // A clone checks out `@`, and would lack the merge if that stayed behind.
    const checkedOut = await findRef(histories, history, { kind: 'bookmark', name: '@' });
    const isOnTarget = checkedOut?.id === target.id;
    if (isOnTarget) target = checkedOut;
  }
  const refs: NamedRef[] = target ? [{ kind: target.kind, name: showName(target.name) }] : [];
  if (target?.kind === 'bookmark') {
    const { branch, topic } = (await history.changesets([target.id]))[0]!;
    if (branch !== null && !topic) refs.push({ kind: 'branch', name: showName(branch) });
  }
  return {
    request,
    iteration: requireIteration(reviews, request),
    repo,
    target,
    refs,
    rules: policy.mergeRulesFor(repo.id, refs),
  };
}

/** Gives `work` a scratch folder, which the next start removes after a crash. The target ref must exist. */
export function inWorkDir<Result>(
  { catalog, histories, holds, backends }: Merging,
  { request, iteration: { head, base, ancestor }, repo, target }: MergeEnds,
  signal: AbortSignal,
  work: (order: MergeOrder) => Promise<Result>,
): Promise<Result> {
  return holds.whileHeld(repo, 'a merge', async () => {
    const isInTarget = (await histories.of(repo).resolve(head)) === head;
    const staging = catalog.pathOf({ name: STAGING });
    await mkdir(staging, { recursive: true });
    const workDir = await mkdtemp(join(staging, 'merge-'));
    try {
      const source = catalog.findRepo(request.sourceId);
      const storeOf = (holder: RepoRecord): Promise<LargeFileStore> =>
        backends.require(repo.type).largeFiles(catalog.pathOf(holder));
      const keptLargeFiles = keptFolderOf(await storeOf(repo), request.id);
      const inSource = source && (await storeOf(source));
      return await work({
        keptLargeFiles,
        largeFiles: (digest) => (inSource ? [inSource.pathOf(digest)] : []),
        id: request.id,
        targetPath: catalog.pathOf(repo),
        sourcePath: source && catalog.pathOf(source),
        head,
        base: ancestor && base!,
        isInTarget,
        branch: target!,
        targetHead: target!.id,
        workDir,
        signal,
      });
    } finally {
      await rm(workDir, { recursive: true, force: true });
    }
  });
}

/** The same for a merge that is pushed, whose large files come from the source's folder. */
export function withSource<Result>(
  parts: Merging,
  ends: MergeEnds,
  work: (order: MergeOrder) => Promise<Result>,
): Promise<Result> {
  // Preparing it may lock the target, which must be undone if the daemon dies.
  const run = (): Promise<Result> =>
    inWorkDir(parts, ends, parts.copies.signal, (order) =>
      parts.turns.beside(ends.repo.id, () => work(order)),
    );
  const source = parts.catalog.findRepo(ends.request.sourceId);
  return source ? parts.holds.whileHeld(source, 'a merge', run) : run();
}
