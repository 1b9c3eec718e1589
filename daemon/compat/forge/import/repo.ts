import type { ImportedRepo } from '../../../../schemas/methods/forge.ts';
import { grantOnRepo } from '../../../../schemas/methods/grants.ts';
import { updateRepo } from '../../../../schemas/methods/repos.ts';
import { DEFAULT_USERNAME, foldName, FullName, pathProblem } from '../../../../schemas/names.ts';
import { inheritedIn } from '../../../model/repos/inheritance.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { RepoLink } from './records.ts';
import type { ForgeRepo } from '../sources/forge.ts';
import { applyGrants, type ImportedTeams, readGrants } from './access.ts';
import {
  awaitCreation,
  catchUp,
  createRepo,
  descriptionOf,
  hasOwnChanges,
  setDefaultBranch,
  verify,
} from './history.ts';
import type { People } from './people.ts';
import { applyProtections, translateProtections } from './protections.ts';
import { PullRequestImport } from './pull-requests.ts';
import { attempt, type ImportRun, note } from './run.ts';

interface Grantees {
  people: People;
  /** Undefined if they could not be read. Grants then stay as they are. */
  teams: ImportedTeams | undefined;
}

/** Forges allow some names that we do not, such as `.github`. */
function nameFor(into: string, { name }: ForgeRepo): string {
  if (!pathProblem(`${into}/${name}`)) return `${into}/${name}`;
  const leaf = name.replace(/^[.-]|-$|(?<=-)-|\.(?=git$)/gi, '_').replace(/^(?=rm__|_\d+$)/, 'repo');
  return `${into}/${leaf}`;
}

/** Why a repository cannot be made at this name. */
function obstacleAt({ catalog }: ImportRun, source: ForgeRepo, name: string): string | undefined {
  const problem = FullName.safeParse(name).error?.issues[0]?.message;
  if (problem) return `its name ${problem}`;
  if (catalog.repos.find('name', foldName(name)) ?? catalog.findGroup(name))
    return `\`${name}\` exists here, and did not come from this forge`;
  return source.isPublic
    ? undefined
    : inheritedGrantsProblem(catalog, catalog.nearestGroup(name)?.id ?? null);
}

function inheritedGrantsProblem(catalog: ImportRun['catalog'], groupId: number | null): string | undefined {
  const passed = inheritedIn(catalog, groupId).find(({ grants }) =>
    grants.some(({ level }) => level !== 'none'),
  );
  return (
    passed &&
    `it is private, and the group \`${catalog.findGroup(passed.fromId)?.name}\` would pass its grants down to it`
  );
}

/** Applies what has changed at the forge since the last run. Turning private comes first, so that no failure skips it. */
async function followSettings(
  run: ImportRun,
  source: ForgeRepo,
  repo: RepoRecord,
  link: RepoLink,
): Promise<void> {
  const { isPublic } = source;
  const description = descriptionOf(source);
  if (!isPublic && link.isPublic) await run.call(updateRepo, { repo: repo.id, private: true });
  if (description !== link.description) await run.call(updateRepo, { repo: repo.id, description });
  if (isPublic && !link.isPublic && !hasOwnChanges(run, repo)) {
    await run.call(updateRepo, { repo: repo.id, private: false });
    await run.call(grantOnRepo, { repo: repo.id, user: DEFAULT_USERNAME, level: 'read' });
  }
  await run.store.commit(run.caller, (transaction) =>
    run.records.repos.update(transaction, repo.id, { isPublic, description }),
  );
}

async function setArchived(run: ImportRun, repoId: number, archived: boolean): Promise<void> {
  const remember = (): Promise<unknown> =>
    run.store.commit(run.caller, (transaction) =>
      run.records.repos.update(transaction, repoId, { isArchived: archived }),
    );
  // After a crash, the link must never call it open while the import has archived it.
  if (archived) await remember();
  await run.call(updateRepo, { repo: repoId, archived });
  if (!archived) await remember();
}

/** Why an earlier run's repository must stay as it is. */
function reasonToSkip(
  run: ImportRun,
  source: ForgeRepo,
  repo: RepoRecord,
  link: RepoLink,
): string | undefined {
  if (hasOwnChanges(run, repo)) return 'it has been changed here, and catching up would undo that';
  if (repo.archived && !link.isArchived) return 'it has been archived here';
  return source.isPublic || !link.isPublic ? undefined : inheritedGrantsProblem(run.catalog, repo.groupId);
}

async function importOrCatchUp(
  run: ImportRun,
  { people, teams }: Grantees,
  source: ForgeRepo,
  report: ImportedRepo,
): Promise<void> {
  const { catalog, records, choices, forge } = run;
  const linkOf = (): RepoLink | undefined => records.repos.find('key', choices.url, source.key);
  const step = <Result>(what: string, part: () => Promise<Result>): Promise<Result | undefined> => {
    run.report(`Reading ${what}`);
    return attempt(run, report, `its ${what}`, part);
  };

  // If that fails too, the link is gone and it is tried anew.
  if (!choices.dryRun) await awaitCreation(run, linkOf()?.id ?? 0).catch(() => run.signal.throwIfAborted());
  const link = linkOf();
  const earlier = link && catalog.repos.get(link.id);
  if (earlier?.deleted) {
    report.outcome = 'skipped';
    return note(report.leftBehind, 'it has been deleted here; purge it to have it imported again');
  }
  report.name = earlier?.name ?? report.name;
  const obstacle = earlier ? reasonToSkip(run, source, earlier, link) : obstacleAt(run, source, report.name);
  if (earlier && !choices.dryRun) await followSettings(run, source, earlier, link);
  if (obstacle) {
    report.outcome = 'skipped';
    return note(report.problems, obstacle);
  }

  const grants =
    teams && (await step('collaborators and teams', () => readGrants(run, people, teams, source)));
  const leave = (words: string): void => note(report.leftBehind, words);
  const protections = await step('protections', async () =>
    translateProtections(await forge.protectionsOf(source, leave), report),
  );
  const pulls = source.hasPullRequests ? await step('pull requests', () => forge.pullRequestsOf(source)) : [];
  Object.assign(report, { grants: grants?.length ?? 0, protections: protections?.length ?? 0 });
  if (choices.dryRun)
    return void Object.assign(report, {
      outcome: earlier ? 'updated' : 'new',
      pullRequests: pulls?.length ?? 0,
    });

  const { id } = earlier ?? (await createRepo(run, source, report.name));
  const repo = (): RepoRecord => catalog.requireRepo(id);
  if (repo().archived) await setArchived(run, id, false);
  try {
    // Protections first, so that no writer meets a branch without them; and whoever has lost access gets no new commits.
    if (protections)
      await applyProtections(run, { people, teams: teams ?? new Map() }, id, protections, report);
    if (grants) await applyGrants(run, id, grants);
    if (earlier) await catchUp(run, source, repo());
    // A pull keeps the default branch, so the former one can go only now.
    if ((await setDefaultBranch(run, source, repo())) && earlier) await catchUp(run, source, repo());
    Object.assign(
      report,
      await new PullRequestImport(run, people, source, repo(), report).importAll(pulls ?? []),
    );
    report.verified = await verify(run, source, repo(), report);
    report.outcome = earlier ? 'updated' : 'new';
  } finally {
    if (source.isArchived && catalog.findRepo(id)) await setArchived(run, id, true);
  }
}

/** Imports one repository or catches up with it. Throws only if the whole import must end. */
export async function importRepo(
  run: ImportRun,
  grantees: Grantees,
  source: ForgeRepo,
): Promise<ImportedRepo> {
  const report: ImportedRepo = {
    forgeName: source.name,
    name: nameFor(run.choices.into, source),
    private: !source.isPublic,
    outcome: 'failed',
    verified: null,
    grants: 0,
    protections: 0,
    pullRequests: 0,
    comments: 0,
    problems: [],
    leftBehind: [...source.leftBehind],
  };
  await attempt(run, report, 'it failed', () => importOrCatchUp(run, grantees, source, report));
  return report;
}
