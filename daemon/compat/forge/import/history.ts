// Branches, tags and large files.
import { setTimeout as sleep } from 'node:timers/promises';
import { AppError } from '../../../../schemas/errors.ts';
import type { ImportedRepo } from '../../../../schemas/methods/forge.ts';
import { updateRepo } from '../../../../schemas/methods/repos.ts';
import { NO_LANDING_REV } from '../../../../schemas/revisions.ts';
import { isCancelled } from '../../../base/background/job.ts';
import { pull } from '../../../features/changing/remotes/pull.ts';
import { signedIn } from '../../../model/accounts/caller.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import { fullRefName, movesBetween, showName } from '../../../vcs/contract/refs.ts';
import type { Work } from '../../../vcs/contract/transfer.ts';
import type { RemoteConnection } from '../../../features/changing/remotes/transfer-runner.ts';
import { lacksWords, withoutFile } from '../../../vcs/large-files/stored.ts';
import type { ForgeRepo } from '../sources/forge.ts';
import { type ImportRun, note, type Notes } from './run.ts';

const POLL_MS = 50;
const NAMED_REFS = 5;

export const descriptionOf = ({ description }: ForgeRepo): string => description.slice(0, 10_000);

/** Runs `task` with a connection to `url`, while the repository here is held. */
export function withRemote<Result>(
  run: ImportRun,
  repo: RepoRecord,
  url: string,
  task: (remote: RemoteConnection, work: Work) => Promise<Result>,
): Promise<Result> {
  return run.holds.whileHeld(repo, 'an import', () =>
    run.runner.run(run.remoteAt(url), { type: 'git' }, run, task),
  );
}

/** The clone is a job of its own, and goes on after a restart too. */
export async function awaitCreation(run: ImportRun, repoId: number): Promise<void> {
  const { jobs, signal } = run;
  const id = jobs.records
    .filter('unfinished', 'repo.import')
    .find(({ subject }) => subject?.id === repoId)?.id;
  for (let record = jobs.records.get(id ?? 0); record; record = jobs.records.get(record.id)) {
    const { finishedAt, error, progress, done, total } = jobs.describe(record);
    if (finishedAt !== null && error) throw new AppError('remote_failed', error);
    if (finishedAt !== null) return;
    if (isCancelled(signal)) await jobs.cancel(record.id, 'its import was cancelled').catch(() => {});
    signal.throwIfAborted();
    run.report(progress || 'Cloning', done ?? undefined, total ?? undefined);
    await sleep(POLL_MS);
  }
}

/** It is private from the transaction that takes its name. */
export async function createRepo(run: ImportRun, source: ForgeRepo, name: string): Promise<RepoRecord> {
  const { cloner, caller, catalog, records, choices, jobs } = run;
  const { key, isPublic } = source;
  const description = descriptionOf(source);
  const fields = {
    name,
    type: 'git',
    description,
    private: !isPublic || undefined,
    ownerId: signedIn(caller).id,
    landingRev: NO_LANDING_REV,
    enforceFileLocks: choices.enforceFileLocks,
    copyPermissions: false,
  } as const;
  const link = {
    site: choices.url,
    key,
    isPublic,
    isArchived: false,
    description,
    holders: [],
    protectionIds: [],
  };
  const { repoId, jobId } = await cloner.start(caller, fields, {
    source: run.remoteAt(source.cloneUrl),
    wait: false,
    onReserve: (transaction, { id }) => void records.repos.put(transaction, { id, ...link }),
  });
  await awaitCreation(run, repoId);
  const repo = catalog.findRepo(repoId);
  if (repo) return repo;
  throw new AppError('remote_failed', jobs.records.get(jobId)?.error ?? 'it was deleted meanwhile');
}

/** Whether its history has been changed on this server, which catching up with the forge would undo. */
export function hasOwnChanges({ changeLog }: ImportRun, repo: RepoRecord): boolean {
  return changeLog.records
    .filter('repo', repo.id)
    .some(({ cause }) => !['import', 'pull', 'found'].includes(cause));
}

/** Makes the refs those of the forge. Its protections have been obeyed there, and would refuse its merges here. */
export async function catchUp(run: ImportRun, source: ForgeRepo, repo: RepoRecord): Promise<void> {
  const authorise = (): void => {
    if (!run.access.isAdmin(run.caller)) throw new AppError('forbidden', 'only an administrator imports');
    if (hasOwnChanges(run, repo)) throw new AppError('conflict', 'someone has changed it here meanwhile');
  };
  const pusher = { caller: run.caller, repo, cause: 'pull', skipsProtections: true, authorise } as const;
  await withRemote(run, repo, source.cloneUrl, (remote, work) =>
    pull(run, remote, pusher, { force: true, prune: true, completes: true }, work),
  );
}

/** Returns whether that changed it. */
export async function setDefaultBranch(
  run: ImportRun,
  { defaultBranch }: ForgeRepo,
  repo: RepoRecord,
): Promise<boolean> {
  const [backend, path] = [run.backends.require('git'), run.catalog.pathOf(repo)];
  if (showName((await backend.defaultBranch(path)).name) === defaultBranch) return false;
  if (!(await backend.refs(path)).branches.some(({ name }) => name === defaultBranch)) return false;
  await run.call(updateRepo, { repo: repo.id, defaultBranch: `branch:${defaultBranch}` });
  return true;
}

/** Asks the forge for its refs once more, and looks for the object of every pointer. Each was hashed as it came. */
export function verify(
  run: ImportRun,
  source: ForgeRepo,
  repo: RepoRecord,
  notes: Notes,
): Promise<ImportedRepo['verified']> {
  const { backends, catalog, transfers, maintenance } = run;
  return withRemote(run, repo, source.cloneUrl, async (remote, work) => {
    run.report('Verifying');
    const path = catalog.pathOf(repo);
    const theirs = await transfers.git.forge!.listRefs(remote, work);
    const [ours, wanted] = [await backends.require('git').allRefs(path), theirs].map((refs) =>
      refs.filter(({ kind }) => kind !== 'other'),
    );
    const differing = await movesBetween(ours!, wanted!);
    if (differing.length > 0) {
      const names = differing.slice(0, NAMED_REFS).map((move) => showName(fullRefName(move)));
      note(
        notes.problems,
        `refs that differ from the forge's, as after a push there meanwhile: ${differing.length}, such as ${names.join(', ')}`,
      );
    }
    const others = theirs.filter(({ kind, name }) => kind === 'other' && !name.startsWith('refs/pull/'));
    if (others[0])
      note(
        notes.leftBehind,
        `refs that are no branches or tags: ${others.length}, such as ${showName(others[0].name)}`,
      );

    const pointers = await maintenance.git.pointers(path, work.signal);
    const missing = await withoutFile(await maintenance.git.largeFiles(path), pointers);
    if (missing.length > 0)
      note(repo.missingLargeFiles === 'allow' ? notes.leftBehind : notes.problems, lacksWords(missing));
    return {
      refs: wanted!.length - differing.filter(({ after }) => after !== null).length,
      largeFiles: pointers.length - missing.length,
    };
  });
}
