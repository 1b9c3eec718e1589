import { AppError } from '../../../schemas/errors.ts';
import { RepoType } from '../../../schemas/history.ts';
import { foldName, parentOf, pathProblem } from '../../../schemas/names.ts';
import { Follows } from '../../following/records.ts';
import { sealUrl } from '../../outbound/sealed-urls.ts';
import { splitUrl } from '../../outbound/urls.ts';
import type { Transfers } from '../../remotes/transfers.ts';
import { RemoteRecords } from '../../remotes/records.ts';
import { STAGING } from '../../repos/layout.ts';
import type { RepoRecord } from '../../repos/records.ts';
import type { Transaction } from '../../store/store.ts';
import type { Row } from './database/row.ts';
import type { Transfer } from './transfer.ts';

/** A name that Faliro would not give out still works by its id. These would lead out of their folder, or not fit. */
const isUnsafe = (name: string): boolean =>
  /\p{Cc}/u.test(name) ||
  Buffer.byteLength(foldName(name)) > 1000 ||
  name.split('/').some((segment) => ['', '.', '..', STAGING].includes(segment));

/** Returns whether the name can be kept. */
function admitName({ catalog, report }: Transfer, kind: 'repository' | 'group', name: string): boolean {
  if (isUnsafe(name)) {
    report.note('lost', `${kind} ${JSON.stringify(name)}: its name is no safe path`);
    return false;
  }
  // To leave either out would send its pushes to the other.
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

/** The name is what places a folder, so it decides where Kallithea's ids say otherwise. */
function parentIdOf(transfer: Transfer, transaction: Transaction, name: string): number | null {
  const { catalog, report } = transfer;
  const parent = parentOf(name);
  if (parent !== '' && !catalog.findGroup(parent))
    report.note('changed', `the group \`${parent}\` was made, to hold \`${name}\``);
  return catalog.ensureGroup(transaction, parent, transfer.firstAdminId)?.id ?? null;
}

export async function carryRepoGroups(transfer: Transfer): Promise<void> {
  const { catalog, source } = transfer;
  await transfer.each('groups', 'repository groups', (transaction, row) => {
    const name = row.text('group_name');
    if (!admitName(transfer, 'group', name)) return false;
    catalog.groups.put(transaction, {
      id: row.id,
      name,
      parentId: null,
      description: row.text('group_description'),
      ownerId: transfer.ownerId(row, `group \`${name}\``),
      ...(source.hasOldRules && { ownerGetsNothing: true }),
      enableLocking: row.flag('enable_locking'),
      baseline: 'none',
      grants: [],
      createdAt: row.time('created_on') ?? 0,
    });
    return true;
  });
  await transfer.commit((transaction) => {
    for (const { id, name } of catalog.groups.all())
      catalog.groups.update(transaction, id, { parentId: parentIdOf(transfer, transaction, name) });
  });
}

/** `locked` is `<user id>:<Unix time or None>`. */
function lockOf(transfer: Transfer, row: Row, importedAt: number): RepoRecord['lock'] {
  const [, holderId, seconds] = /^(\d+):(.*)$/.exec(row.text('locked')) ?? [];
  if (holderId === undefined) return null;
  const holder = transfer.users.find(transfer.userId(Number(holderId)));
  if (holder) return { userId: holder.id, since: Math.round(Number(seconds) * 1000) || importedAt };
  transfer.report.note('lost', `the lock on \`${row.text('repo_name')}\`: its holder is gone`);
  return null;
}

/** A repository that nobody but its owner can see, and whose newest changeset is read when first wanted. */
export const BLANK_REPO = {
  description: '',
  private: true,
  baseline: 'none',
  grants: [],
  landingRev: 'rev:tip',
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

export async function carryRepos(transfer: Transfer, systems: Transfers): Promise<void> {
  const { catalog, report, instanceKey } = transfer;
  const remotes = new RemoteRecords(transfer);
  const origins = new Map<number, number>();

  function carryRemote(transaction: Transaction, { id, name, type }: RepoRecord, text: string): void {
    const url = transfer.unlessRefused(`the remote of \`${name}\``, () =>
      splitUrl(text, systems[type].schemes),
    );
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

  await transfer.each('repositories', 'repositories', (transaction, row) => {
    const name = row.text('repo_name');
    const { data: type } = RepoType.safeParse(row.text('repo_type'));
    if (!type) report.note('lost', `repository \`${name}\`: its type is neither git nor hg`);
    if (!type || !admitName(transfer, 'repository', name)) return false;
    if (!['', 'repo_state_created'].includes(row.text('repo_state')))
      report.note('todo', `Check \`${name}\`: Kallithea had not finished creating it`);
    const landing = row.line('landing_revision') || 'tip';
    const createdAt = row.time('created_on') ?? 0;
    const repo = catalog.repos.put(transaction, {
      ...BLANK_REPO,
      id: row.id,
      name,
      type,
      groupId: parentIdOf(transfer, transaction, name),
      description: row.text('description'),
      ownerId: transfer.ownerId(row, `repository \`${name}\``),
      private: row.flag('private'),
      landingRev: landing.includes(':') ? landing : `rev:${landing}`,
      enableDownloads: row.flag('downloads'),
      enableStatistics: row.flag('statistics'),
      enableLocking: row.flag('enable_locking'),
      lock: lockOf(transfer, row, Date.now()),
      createdAt,
      changedAt: row.time('updated_on') ?? createdAt,
    });
    if (repo.lock) report.count('locks');
    if (row.line('clone_uri')) carryRemote(transaction, repo, row.line('clone_uri'));
    const originId = row.number('fork_id');
    if (originId !== undefined) origins.set(repo.id, originId);
    return true;
  });

  await transfer.commit((transaction) => {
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

  await transfer.each('repositories_fields', 'extra fields', (transaction, row) => {
    const repo = transfer.referred(row, 'repository_id', catalog.repos);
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

export async function carryFollowings(transfer: Transfer): Promise<void> {
  const follows = new Follows(transfer.store, transfer.catalog);
  await transfer.each('user_followings', 'followings', (transaction, row) => {
    const follower = transfer.user(row);
    if (!follower) return false;
    if (row.number('follows_user_id') !== undefined) {
      const followed = transfer.user(row, 'follows_user_id');
      return followed !== undefined && follows.setUser(transaction, follower.id, followed.id, true);
    }
    const repo = transfer.referred(row, 'follows_repository_id', transfer.catalog.repos);
    return repo !== undefined && follows.setRepo(transaction, follower.id, repo.id, true);
  });
}
