import { LRUCache } from 'lru-cache';
import { commitNouns } from '../../../../schemas/history.ts';
import { escapeHtml } from '../../../../schemas/html.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { MiB } from '../../../../schemas/units.ts';
import type { HttpReply } from '../../../base/http/exchange.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import { giveWay, isSliceOver, mapPaced } from '../../../base/system/pace.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { History, RawChangeset } from '../../../vcs/contract/history.ts';
import { describePerson, showPart } from '../browse/describe.ts';
import type { Histories } from '../browse/histories.ts';
import { summarize } from './change-summary.ts';
import { type FeedEntry, feedFormats } from './serving/feed-formats.ts';
import { unlessCached, weakEtagOf } from './serving/replies.ts';
import type { ViewRequest, View } from './serving/view.ts';

const LONGEST_TITLE = 160;
const LATEST_DATE = Date.UTC(9999, 0);

const block = (text: string): string => (text ? `<pre>${escapeHtml(text)}</pre>` : '');

function titleOf(message: string): string {
  const line = message.replace(/[\s\p{Cc}]+/gu, ' ').trim() || '(no message)';
  return line.length > LONGEST_TITLE ? `${line.slice(0, LONGEST_TITLE - 1)}…` : line;
}

interface Parts {
  settings: Settings;
  site: SiteSettings;
  siteUrl: SiteUrl;
  users: Users;
  histories: Histories;
}

export function feedView(parts: Parts): View {
  const { histories, settings, site } = parts;
  /** By repository and changeset. Readers ask again and again for the same few. */
  const described = new LRUCache<string, string>({
    maxSize: 8 * MiB,
    sizeCalculation: (html) => html.length + 200,
  });

  async function describeChanges(history: History, changeset: RawChangeset, noun: string): Promise<string> {
    const { files, diff, isCut } = await summarize(history, changeset, settings.rss_cut_off_limit);
    const lines = await mapPaced(files, ({ status, path, lines: count }) => {
      const counts = count ? ` (${count.added} lines added, ${count.removed} lines removed)` : '';
      return `${status} ${histories.showPath(path)}${counts}`;
    });
    return [
      block(lines.join('\n')),
      settings.rss_include_diff ? block(histories.show(diff.toString('latin1'))) : '',
      isCut ? `<p>The ${noun} is too big, and was cut off.</p>` : '',
    ].join('');
  }

  function entryOf(changeset: RawChangeset, noun: string, repoLink: string, changes: string): FeedEntry {
    const { id, branch, refs, refCount, encoding, cut } = changeset;
    const author = describePerson(
      parts,
      showPart(histories, changeset, 'author', changeset.author) || 'unknown',
    );
    const message = histories.show(changeset.message, encoding).trim();
    const date = new Date(Math.min(Math.max(changeset.date || 0, 0), LATEST_DATE));
    const link = `${repoLink}/changeset/${id}`;
    const facts = new Set([
      `${author.name} committed on ${date.toISOString().slice(0, 19).replace('T', ' ')} UTC`,
      ...(branch === null ? [] : [`branch: ${showPart(histories, changeset, 'branch', branch)}`]),
      ...refs.map(({ kind, name }) => `${kind}: ${histories.show(name)}`),
      ...(cut.includes('refs') ? [`and ${refCount - refs.length} more refs`] : []),
    ]);
    const anchor = `${noun}: <a href="${escapeHtml(link)}">${id.slice(0, 12)}</a>`;
    const note = cut.includes('message') ? '<p>The message is too long, and was cut off.</p>' : '';
    const html = `<p>${[...[...facts].map(escapeHtml), anchor].join('<br>')}</p>${block(message)}${note}${changes}`;
    return { title: titleOf(message), link, author, date, html };
  }

  async function serve({ request, repo, rest }: ViewRequest): Promise<HttpReply> {
    const kind = rest[0] as keyof typeof feedFormats;
    const link = [parts.siteUrl.baseFor(request), ...repo.name.split('/').map(encodeURIComponent)].join('/');
    const title = `${site.current.title} ${repo.name} feed`.trim();
    const history = histories.of(repo);
    const noun = commitNouns[repo.type];
    const { ids } = await history.log({ skip: 0, limit: settings.rss_items_per_page });
    const entries: FeedEntry[] = [];
    for (const changeset of await history.changesets(ids)) {
      request.signal.throwIfAborted();
      const key = `${repo.id} ${changeset.id}`;
      const changes = described.get(key) ?? (await describeChanges(history, changeset, noun));
      described.set(key, changes);
      entries.push(entryOf(changeset, noun, link, changes));
      if (isSliceOver()) await giveWay();
    }
    const feed = {
      title,
      description: `Changes on ${repo.name} repository`,
      link,
      ownLink: `${link}/feed/${kind}`,
      updated: new Date(Math.max(0, ...entries.map(({ date }) => date.getTime()))),
      entries,
    };
    const { type, write } = feedFormats[kind];
    const body = await write(feed);
    return unlessCached(request, weakEtagOf(feed), () => ({
      status: 200,
      headers: { 'content-type': type },
      body,
    }));
  }

  const takes = (rest: string[]): boolean => Object.hasOwn(feedFormats, rest.join('/'));
  return { segment: 'feed', needs: 'read', listedAs: null, takes, serve };
}
