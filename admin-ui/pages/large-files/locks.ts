import { msg, str } from '@lit/localize';
import { html, nothing } from 'lit';
import { LockKeyhole, LockKeyholeOpen } from 'lucide';
import type { FileLock } from '../../../schemas/methods/large-files.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { href } from '../../data/location.ts';
import { partOf, type Source, source } from '../../data/query.ts';
import { call, type Params, type Result } from '../../data/rpc.ts';
import { session } from '../../data/session.ts';
import { actionButton, button, linkButton } from '../../parts/buttons.ts';
import { formDialog } from '../../parts/dialog.ts';
import { ago } from '../../parts/format.ts';
import { badge, type Page, section } from '../../parts/layout.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { pickerField, type Suggest } from '../../parts/picker.ts';
import { about, mayChange, repoFrame } from '../../parts/repo/frame.ts';
import { unlockButton } from '../../parts/repo/lock.ts';
import { actionsColumn } from '../../parts/table.ts';
import { refreshed } from '../../parts/view.ts';

function unlockFileButton(repo: Repo, { path, username }: FileLock): unknown {
  const mayUnlock = mayChange(repo) && (username === session().user?.username || repo.level === 'admin');
  if (!mayUnlock) return nothing;
  return unlockButton(path, username, (force) => call('fileLock.release', { repo: repo.id, path, force }));
}

const lockSource = (
  repo: Repo,
  more: Omit<Params<'fileLock.list'>, 'repo'>,
): Source<Result<'fileLock.list'>> =>
  source('fileLock.list', { repo: repo.id, ...more }, about(repo, 'file.'));

/** In the head of a file: who holds its lock, and what this user can do about that. */
export function fileLockControl(repo: Repo, path: string, isLarge: boolean): unknown {
  const held = partOf(lockSource(repo, { path }), ({ items }) => items[0] ?? null);
  return refreshed<FileLock | null>(null, held, (lock) => {
    if (lock)
      return [badge(msg(str`Locked by ${lock.username}`), 'warn', LockKeyhole), unlockFileButton(repo, lock)];
    if (!isLarge || !mayChange(repo)) return nothing;
    return actionButton(
      { label: msg('Lock'), tone: 'quiet' },
      () => call('fileLock.create', { repo: repo.id, path }),
      msg('Locked'),
    );
  });
}

/** Only once there are any. */
export const locksLink = (repo: Repo): unknown =>
  refreshed(
    false,
    partOf(lockSource(repo, { limit: 1 }), ({ items }) => items.length > 0),
    (hasLocks) =>
      hasLocks
        ? linkButton({ label: msg('Locked files'), icon: LockKeyhole }, href(`${repo.name}/locks`))
        : nothing,
  );

function addLock(repo: Repo): void {
  const suggest: Suggest = async (query, signal) =>
    (repo.tip ? await call('file.find', { repo: repo.id, query, limit: 8 }, signal) : []).map(
      ({ path, shownPath }) => ({ value: path, label: shownPath }),
    );
  formDialog({
    title: msg('Lock a file'),
    text: msg('The lock holds on all branches, until you release it.'),
    fields: { path: pickerField(suggest, { label: msg('Path'), required: true }) },
    action: msg('Lock'),
    submit: ({ path }) => call('fileLock.create', { repo: repo.id, path }),
  });
}

export function fileLocksPage(repo: Repo): Page {
  const title = msg('Locked files');
  const text = repo.enforceFileLocks
    ? msg('The server refuses changes to a locked file from anyone but its holder.')
    : msg("Locks are only advice here. The repository's admins can have the server enforce them.");
  const actions = mayChange(repo)
    ? button({ label: msg('Lock a file'), icon: LockKeyhole }, () => addLock(repo))
    : nothing;
  const list = pagedList<FileLock>({
    source: (paging, query) => lockSource(repo, { ...paging, query }),
    filter: msg('Filter by path'),
    columns: [
      { label: msg('File'), kind: 'main', cell: ({ path }) => html`<code>${path}</code>` },
      { label: msg('Holder'), kind: 'tight', cell: ({ username }) => username },
      { label: msg('Since'), kind: 'tight', cell: ({ since }) => ago(since) },
      actionsColumn((lock) => unlockFileButton(repo, lock)),
    ],
    empty: { icon: LockKeyholeOpen, title: msg('No file is locked') },
  });
  return repoFrame(repo, 'files', title, section({ title, text, actions }, list));
}
