// Turns events into what journals and feeds show: links and a few words, and never the actor's IP address.
import type { EventData, JournalEntry } from '../../../../schemas/events/index.ts';
import type { RefChange } from '../../../../schemas/history.ts';
import type { Activity, ActivityLine, ActivityLink } from '../../../../schemas/methods/following.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { importedAction, typeOf } from '../../events/journal/old-actions.ts';

const MOST_LINES = 10;

/** The events that journals show, with the words of the feeds. */
export const verbs: Record<string, string> = {
  'push.finished': 'pushed to',
  'remote.pulled': 'pulled from the remote into',
  'repo.created': 'created',
  'repo.updated': 'changed the settings of',
  'repo.renamed': 'renamed',
  'repo.deleted': 'deleted',
  'repo.restored': 'restored',
  'repo.forked': 'forked',
  'repo.locked': 'locked',
  'repo.unlocked': 'unlocked',
  'repo.followed': 'started following',
  'repo.unfollowed': 'stopped following',
  'comment.created': 'commented in',
  'pullRequest.created': 'opened a pull request in',
  'pullRequest.iterated': 'updated a pull request in',
  'pullRequest.closed': 'closed a pull request in',
  'pullRequest.reopened': 'reopened a pull request in',
  'pullRequest.merged': 'merged a pull request into',
  'kallithea.action': 'acted on',
};

const line = (text: string, links: ActivityLink[] = [], mark: string | null = null): ActivityLine => ({
  text,
  mark,
  links,
});

/** Makes the links into one repository. Those into a deleted one are only text. */
class Links {
  readonly repo: ActivityLink;

  constructor(name: string, exists: boolean) {
    this.repo = {
      kind: 'repo',
      text: name,
      url: exists ? name.split('/').map(encodeURIComponent).join('/') : null,
    };
  }

  changeset(hash: string, fragment = ''): ActivityLink {
    return this.#to('changeset', hash.slice(0, 12), `changeset/${encodeURIComponent(hash)}${fragment}`);
  }

  compare(base: string, head: string): ActivityLink {
    return this.#to(
      'compare',
      `${base.slice(0, 12)}...${head.slice(0, 12)}`,
      `compare/rev@${base}...rev@${head}`,
    );
  }

  pullRequest(id: number | string, fragment = ''): ActivityLink {
    return this.#to('pullRequest', `#${id}`, `pull-request/${encodeURIComponent(id)}${fragment}`);
  }

  #to(kind: ActivityLink['kind'], text: string, path: string): ActivityLink {
    return { kind, text, url: this.repo.url && `${this.repo.url}/${path}` };
  }
}

function refLine(links: Links, { name, before, after }: RefChange): ActivityLine {
  if (after === null) return line(name, [], 'deleted');
  if (before === null) return line(name, [links.changeset(after)], 'created');
  return line(name, [links.changeset(after), links.compare(before, after)]);
}

/** An item of an imported push: a hash, `tag=>NAME` or `delete_branch=>NAME`. */
function oldPushLine(links: Links, item: string): ActivityLine {
  const [, what, name] = /^(\w+)=>(.*)$/s.exec(item) ?? [];
  if (name === undefined) return line('', [links.changeset(item)]);
  return line(name, [], what!.startsWith('delete') ? 'deleted' : 'created');
}

function commentLine(links: Links, comment: EventData<'comment.created'>): ActivityLine {
  const { commentId, changeset, pullRequestId, vote } = comment;
  const fragment = `#comment-${commentId}`;
  const link =
    pullRequestId === null
      ? links.changeset(changeset!, fragment)
      : links.pullRequest(pullRequestId, fragment);
  return line('', [link], vote);
}

export function describeActivity(
  { catalog, access }: { access: Access; catalog: Catalog },
  entry: JournalEntry,
  caller: Caller,
): Activity {
  const { id, time, actor, subject, data } = entry;
  const repo = catalog.findRepo(subject.id);
  const links = new Links(repo?.name ?? subject.name, repo !== undefined);
  const type = typeOf(entry);

  function forkLines(name: unknown): ActivityLine[] {
    const fork = typeof name === 'string' ? catalog.findByAddress(name)?.repo : undefined;
    return fork && access.levelOn(fork, caller) !== 'none'
      ? [line('', [new Links(fork.name, true).repo])]
      : [];
  }

  function oldLines({ action, parameter }: { action: string; parameter: string }): ActivityLine[] {
    if (type === entry.type) return [line(action)];
    if (parameter === '') return [];
    if (action.startsWith('push'))
      return parameter
        .split(',')
        .reverse()
        .map((item) => oldPushLine(links, item));
    if (action.endsWith('_pull_request')) return [line('', [links.pullRequest(parameter)])];
    if (action.endsWith('_revision')) return [line('', [links.changeset(parameter)])];
    return type === 'repo.forked' ? forkLines(parameter) : [];
  }

  function newLines(): ActivityLine[] {
    if (type === 'push.finished')
      return (data as EventData<'push.finished'>).changes.map((change) => refLine(links, change));
    if (type === 'comment.created') return [commentLine(links, data as EventData<'comment.created'>)];
    if (type.startsWith('pullRequest.'))
      return [line(String(data['title']), [links.pullRequest(Number(data['pullRequestId']))])];
    if (type === 'repo.renamed') return [line(`${String(data['from'])} → ${subject.name}`)];
    return type === 'repo.forked' ? forkLines(data['fork']) : [];
  }

  const old = importedAction(entry);
  const all = old ? oldLines(old) : newLines();
  const lines = all.slice(0, MOST_LINES);
  const moreLines = Number(data['changeCount'] ?? all.length) - lines.length;
  return { id, time, type, actor, repo: links.repo, lines, moreLines };
}
