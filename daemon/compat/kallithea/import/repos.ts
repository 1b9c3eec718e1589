import { AppError } from '../../../../schemas/errors.ts';
import { RepoType } from '../../../../schemas/history.ts';
import { pathProblem } from '../../../../schemas/names.ts';
import { foldName, parentOf } from '../../../../schemas/paths.ts';
import { NO_LANDING_REV } from '../../../../schemas/revisions.ts';
import { sealUrl } from '../../../base/outbound/sealed-urls.ts';
import { badUrl, splitUrl } from '../../../base/outbound/urls.ts';
import type { Transaction } from '../../../base/store/store.ts';
import { RemoteRecords } from '../../../features/changing/remotes/records.ts';
import { Follows } from '../../../features/team/following/records.ts';
import { STAGING } from '../../../model/repos/layout.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { Transfers } from '../../../vcs/contract/transfer.ts';
import type { Row } from './database/row.ts';
import type { ImportRun } from './import-run.ts';

/** Names that would escape their folder or be too long. Other names that Faliro would refuse are kept, and work by id. */
const isUnsafe = (name: string): boolean =>
  /\p{Cc}/u.test(name) ||
  Buffer.byteLength(foldName(name)) > 1000 ||
  name.split('/').some((segment) => ['', '.', '..', STAGING].includes(segment));

/** Returns whether the name can be kept. */
function admitName({ catalog, report }: ImportRun, kind: 'repository' | 'group', name: string): boolean {
  if (isUnsafe(name)) {
    report.note('lost', `${kind} ${JSON.stringify(name)}: its name is no safe path`);
    return false;
  }
  // Neither can be skipped: pushes to its URL would then reach the other.
  const holder = catalog.repos.find('name', foldName(name)) ?? catalog.findGroup(name);
  if (holder)
    throw new AppError(
      'conflict',
      `\`${holder.name}\` and \`${name}\` would have the same URL; rename one in Kallithea first`,
    );
  const problem = pathProblem(kind === 'repository' ? name.replace(/\.git$/, '') : name);
  if (problem) report.note('todo', `Rename the ${kind} \`${name}\`: its name ${problem}`);
  return true;
}

/** The parent group follows from the name, as the folder does, even where Kallithea's ids name another. */
function parentIdOf(run: ImportRun, transaction: Transaction, name: string): number | null {
  const { catalog, report } = run;
  const parent = parentOf(name);
  if (parent !== '' && !catalog.findGroup(parent))
    report.note('changed', `the group \`${parent}\` was made, to hold \`${name}\``);
  return catalog.ensureGroup(transaction, parent, run.firstAdminId)?.id ?? null;
}

export async function carryRepoGroups(run: ImportRun): Promise<void> {
  const { catalog, source } = run;
  await run.each('groups', 'repository groups', (transaction, row) => {
    const name = row.text('group_name');
    if (!admitName(run, 'group', name)) return false;
    catalog.groups.put(transaction, {
      id: row.id,
      name,
      parentId: null,
      description: row.text('group_description'),
      ownerId: run.ownerId(row, `group \`${name}\``),
      ...(source.hasOldRules && { ownerGetsNothing: true }),
      enableLocking: row.flag('enable_locking'),
      baseline: 'none',
      grants: [],
      createdAt: row.time('created_on') ?? 0,
    });
    return true;
  });
  await run.commit((transaction) => {
    for (const { id, name } of catalog.groups.all())
      catalog.groups.update(transaction, id, { parentId: parentIdOf(run, transaction, name) });
  });
}

/** `locked` is `<user id>:<Unix time or None>`. */
function lockOf(run: ImportRun, row: Row, importedAt: number): RepoRecord['lock'] {
  const [, holderId, seconds] = /^(\d+):(.*)$/.exec(row.text('locked')) ?? [];
  if (holderId === undefined) return null;
  const holder = run.users.find(run.userId(Number(holderId)));
  if (holder) return { userId: holder.id, since: Math.round(Number(seconds) * 1000) || importedAt };
  run.report.note('lost', `the lock on \`${row.text('repo_name')}\`: its holder is gone`);
  return null;
}

/** A repository that nobody but its owner can see, and whose newest changeset is read when first wanted. */
export const BLANK_REPO = {
  description: '',
  private: true,
  baseline: 'none',
  grants: [],
  landingRev: NO_LANDING_REV,
  enableDownloads: false,
  enableStatistics: false,
  enableLocking: false,
  lock: null,
  forkOfId: null,
  followerIds: [],
  fields: [],
  formerNames: [],
  state: 'ready',
  deleted: null,
  generation: 1,
  cachedTip: { generation: 0, tip: null },
} satisfies Partial<RepoRecord>;

export async function carryRepos(run: ImportRun, systems: Transfers): Promise<void> {
  const { catalog, report, instanceKey } = run;
  const remotes = new RemoteRecords(run);
  const origins = new Map<number, number>();

  function carryRemote(transaction: Transaction, { id, name, type }: RepoRecord, text: string): void {
    const url = run.unlessRefused(`the remote of \`${name}\``, () => {
      if (/^ssh:/i.test(text)) throw badUrl("over SSH it must be set again, to pin the host's key");
      return splitUrl(text, systems[type].schemes);
    });
    if (!url) return;
    remotes.records.put(transaction, {
      id,
      ...sealUrl(instanceKey, url),
      every: null,
      force: false,
      nextPullAt: null,
      lastPull: null,
    });
    report.count('remotes');
  }

  await run.each('repositories', 'repositories', (transaction, row) => {
    const name = row.text('repo_name');
    const { data: type } = RepoType.safeParse(row.text('repo_type'));
    if (!type) report.note('lost', `repository \`${name}\`: its type is neither git nor hg`);
    if (!type || !admitName(run, 'repository', name)) return false;
    if (!['', 'repo_state_created'].includes(row.text('repo_state')))
      report.note('todo', `Check \`${name}\`: Kallithea had not finished creating it`);
    const landing = row.line('landing_revision') || 'tip';
    const createdAt = row.time('created_on') ?? 0;
    const repo = catalog.repos.put(transaction, {
      ...BLANK_REPO,
      id: row.id,
      name,
      type,
      groupId: parentIdOf(run, transaction, name),
      description: row.text('description'),
      ownerId: run.ownerId(row, `repository \`${name}\``),
      private: row.flag('private'),
      landingRev: landing.includes(':') ? landing : `rev:${landing}`,
      enableDownloads: row.flag('downloads'),
      enableStatistics: row.flag('statistics'),
      enableLocking: row.flag('enable_locking'),
      lock: lockOf(run, row, Date.now()),
      createdAt,
      changedAt: row.time('updated_on') ?? createdAt,
    });
    if (repo.lock) report.count('locks');
    if (row.line('clone_uri')) carryRemote(transaction, repo, row.line('clone_uri'));
    const originId = row.number('fork_id');
    if (originId !== undefined) origins.set(repo.id, originId);
    return true;
  });

  await run.commit((transaction) => {
    for (const [id, forkOfId] of origins) {
      if (catalog.repos.get(forkOfId) && !leadsBack(origins, id))
        catalog.repos.update(transaction, id, { forkOfId });
      else
        report.note(
          'changed',
          `\`${catalog.requireRepo(id).name}\` is no fork any more: its origin is gone, or is a fork of it`,
        );
    }
  });

  await run.each('repositories_fields', 'extra fields', (transaction, row) => {
    const repo = run.referred(row, 'repository_id', catalog.repos);
    const key = row.line('field_key');
    if (!repo || repo.fields.some((field) => field.key === key)) return false;
    const field = {
      key,
      label: row.text('field_label'),
      description: row.text('field_desc'),
      value: row.text('field_value'),
    };
    catalog.repos.update(transaction, repo.id, { fields: [...repo.fields, field] });
    return true;
  });
}

/** Kallithea lets two repositories be forks of each other. */
function leadsBack(origins: Map<number, number>, id: number): boolean {
  let at = origins.get(id);
  for (let steps = 0; at !== undefined && at !== id && steps < origins.size; steps++) at = origins.get(at);
  return at === id;
}

export async function carryFollowings(run: ImportRun): Promise<void> {
  const follows = new Follows(run.store, run.catalog);
  await run.each('user_followings', 'followings', (transaction, row) => {
    const follower = run.user(row);
    if (!follower) return false;
    if (row.number('follows_user_id') !== undefined) {
      const followed = run.user(row, 'follows_user_id');
      return followed !== undefined && follows.setUser(transaction, follower.id, followed.id, true);
    }
    const repo = run.referred(row, 'follows_repository_id', run.catalog.repos);
    return repo !== undefined && follows.setRepo(transaction, follower.id, repo.id, true);
  });
}
