import { AppError } from '../../../../schemas/errors.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { MaintenanceByType } from '../../../vcs/contract/maintenance.ts';
import type { Work } from '../../../vcs/contract/transfer.ts';
import { findIn, lacksWords, withoutFile } from '../../../vcs/large-files/stored.ts';
import type { Pusher } from '../../../vcs/pushes/pusher.ts';
import { submit, submitStaged, warningsIn } from '../../../vcs/pushes/submit.ts';
import { fetchLargeFiles, type LargeFileParts } from './large-files.ts';
import type { Connection } from './transfer-runner.ts';

const NAMED_PROBLEMS = 10;

export interface Pulled {
  changed: boolean;
  warnings: string[];
}

export interface PullParts extends LargeFileParts {
  catalog: Catalog;
  maintenance: MaintenanceByType;
}

interface PullChoices {
  force: boolean;
  prune: boolean;
  /** Also looks through all older history for large files that are missing. */
  completes: boolean;
}

/** One pull into a repository that the caller holds. Throws also if only some refs were not updated. */
export async function pull(
  parts: PullParts,
  source: Connection,
  pusher: Pusher,
  { force, prune, completes }: PullChoices,
  work: Work,
): Promise<Pulled> {
  const { catalog, backends, transfers } = parts;
  const { repo } = pusher;
  const path = catalog.pathOf(repo);
  const defaultBranch = repo.chosenBranch ?? (await backends.require(repo.type).defaultBranch(path));
  const fetched = await transfers[repo.type].fetch(source, { path, force, prune, defaultBranch }, work);
  const pointers = 'path' in source ? [] : await fetched.pointers();
  const largeFiles = await fetchLargeFiles(parts, source, { pusher, path }, pointers, work);
  const pushed =
    fetched.change &&
    (await submit(parts, { ...pusher, signal: work.signal }, { ...fetched.change, largeFiles }));
  const completed = completes ? await completeLargeFiles(parts, source, pusher, work) : undefined;

  const problems = [
    ...(pushed?.refused ?? []).map(({ name, reason }) => `${name}: ${reason}`),
    ...fetched.diverged.map((name) => `${name} has diverged; pull with force to overwrite it`),
  ];
  if (problems.length > 0)
    throw new AppError(
      'conflict',
      `some refs were not updated: ${problems.slice(0, NAMED_PROBLEMS).join('; ')}`,
    );
  return {
    changed: Boolean(pushed?.isStored || completed?.changed),
    warnings: completed?.warnings ?? warningsIn(pushed?.output ?? ''),
  };
}

/** Their commits are here already, so each comes in by itself, as an upload does. */
async function completeLargeFiles(
  parts: PullParts,
  source: Connection,
  pusher: Pusher,
  work: Work,
): Promise<Pulled> {
  const { catalog, maintenance, pushes } = parts;
  const { repo } = pusher;
  const path = catalog.pathOf(repo);
  work.report('Looking for missing large files');
  const store = await maintenance[repo.type].largeFiles(path);
  const lacking = await withoutFile(store, await maintenance[repo.type].pointers(path, work.signal));
  const found = await fetchLargeFiles(parts, source, { pusher, path }, lacking, work);
  for (const { digest } of lacking) {
    const largeFile = await findIn(found, digest);
    const submission = { ...pusher, cause: 'largeFile', signal: work.signal } as const;
    if (largeFile) await submitStaged(pushes, submission, () => Promise.resolve({ largeFile }));
  }
  const missing = await withoutFile(store, lacking);
  const isNews = missing.length > 0 && repo.missingLargeFiles !== 'allow';
  return { changed: missing.length < lacking.length, warnings: isNews ? [lacksWords(missing)] : [] };
}
