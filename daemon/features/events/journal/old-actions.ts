// The names in Kallithea's journal. Filters take them, and imported entries carry them.
import type { EventType, JournalEntry } from '../../../../schemas/events/index.ts';

export const IMPORTED = 'kallithea.action';

const typesByAction = new Map<string, EventType>([
  ['push', 'push.finished'],
  ['push_local', 'push.finished'],
  ['push_remote', 'remote.pulled'],
  ['pull', 'repo.pulled'],
  ['user_created_repo', 'repo.created'],
  ['admin_created_repo', 'repo.created'],
  ['admin_updated_repo', 'repo.updated'],
  ['user_updated_repo', 'repo.updated'],
  ['admin_deleted_repo', 'repo.deleted'],
  ['user_deleted_repo', 'repo.deleted'],
  ['user_forked_repo', 'repo.forked'],
  ['admin_forked_repo', 'repo.forked'],
  ['user_created_fork', 'repo.created'],
  ['started_following_repo', 'repo.followed'],
  ['stopped_following_repo', 'repo.unfollowed'],
  ['user_downloaded_archive', 'repo.archiveDownloaded'],
  ['user_commented_revision', 'comment.created'],
  ['user_commented_pull_request', 'comment.created'],
  ['user_closed_pull_request', 'pullRequest.closed'],
  ['admin_created_user', 'user.created'],
  ['admin_updated_user', 'user.updated'],
  ['admin_created_users_group', 'userGroup.created'],
  ['admin_updated_users_group', 'userGroup.updated'],
]);

/** Of several names for one type, the first is that of Kallithea 0.7. */
const actionsByType = new Map<string, string>(
  [...typesByAction].reverse().map(([action, type]) => [type, action]),
);

export function importedAction({
  type,
  data,
}: JournalEntry): { action: string; parameter: string } | undefined {
  return type === IMPORTED
    ? { action: String(data['action']), parameter: String(data['parameter']) }
    : undefined;
}

/** For an imported entry, the type that it would have today, if there is one. */
export const typeOf = (entry: JournalEntry): string =>
  typesByAction.get(importedAction(entry)?.action ?? '') ?? entry.type;

/** All that an entry's action is called, here and in Kallithea. */
export function actionNamesOf(entry: JournalEntry): string[] {
  const { type, data } = entry;
  const old = importedAction(entry);
  if (old) return [type, typeOf(entry), old.action, `${old.action}:${old.parameter}`];
  if (type === 'comment.created' && data['pullRequestId'] !== null)
    return [type, 'user_commented_pull_request'];
  return [type, actionsByType.get(type) ?? type];
}
