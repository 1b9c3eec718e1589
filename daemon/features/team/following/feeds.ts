import { escapeHtml } from '../../../../schemas/html.ts';
import type { Activity, ActivityLine, ActivityLink } from '../../../../schemas/methods/following.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { Route } from '../../../base/http/http-server.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Access } from '../../../model/access/access.ts';
import { refuseLimited } from '../../../model/access/limited-callers.ts';
import { type Caller, type Identify, signedIn } from '../../../model/accounts/caller.ts';
import { DEFAULT_USER_ID } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Authenticator } from '../../../model/sign-in/authenticator.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import { findCaller } from '../../reading/raw/serving/credentials.ts';
import { type FeedEntry, feedFormats } from '../../reading/raw/serving/feed-formats.ts';
import { guardedRoute } from '../../reading/raw/serving/guarded-route.ts';
import { unlessCached, weakEtagOf } from '../../reading/raw/serving/replies.ts';
import { verbs } from './activity.ts';
import { readJournal } from './journal.ts';
import type { Follows } from './records.ts';

const ADDRESS = /^\/_admin\/(?:journal\/|(public)_journal[/_])(rss|atom)\/?$/;
const ENTRIES = 20;
/** A page of the journal may have fewer entries than asked for. A feed reads at most this many pages to fill up. */
const MOST_PAGES = 5;

function entryOf(
  base: string,
  page: string,
  { id, time, type, actor, repo, lines, moreLines }: Activity,
): FeedEntry {
  const anchor = ({ text, url }: ActivityLink): string =>
    url ? `<a href="${escapeHtml(`${base}/${url}`)}">${escapeHtml(text)}</a>` : escapeHtml(text);
  const item = ({ text, mark, links }: ActivityLine): string =>
    [escapeHtml(text), mark && `(${escapeHtml(mark.replace('_', ' '))})`, ...links.map(anchor)]
      .filter(Boolean)
      .join(' ');
  const name = actor?.username ?? 'Someone';
  const deed = `${name} ${verbs[type] ?? verbs['kallithea.action']}`;
  const items = [...lines.map(item), ...(moreLines > 0 ? [`and ${moreLines} more`] : [])];
  const target = lines[0]?.links[0]?.url ?? repo.url;
  return {
    id: `${page}#entry-${id}`,
    title: `${deed} ${repo.text}`,
    link: target ? `${base}/${target}` : page,
    author: { name, email: '' },
    date: new Date(time),
    html: `<p>${[`${escapeHtml(deed)} ${anchor(repo)}`, ...items].join('<br>')}</p>`,
  };
}

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  site: SiteSettings;
  siteUrl: SiteUrl;
  authenticator: Authenticator;
  access: Access;
  catalog: Catalog;
}

/** The personal feeds need a user, and the public ones whoever may visit the site. API keys always work. */
export function journalFeedRoute(parts: Parts, follows: Follows, identify: Identify): Route {
  async function newest(followerId: number, filter: string, caller: Caller): Promise<Activity[]> {
    const found: Activity[] = [];
    let after: string | undefined;
    for (let pages = 0; pages < MOST_PAGES && found.length < ENTRIES; pages++) {
      const limit = ENTRIES - found.length;
      const { items, next } = await readJournal(parts, follows, followerId, { filter, limit, after }, caller);
      found.push(...items);
      if (next === null) break;
      after = next;
    }
    return found;
  }

  return guardedRoute(parts, async (request) => {
    const [, isPublic, kind] = ADDRESS.exec(request.path) ?? [];
    if (!kind) return undefined;
    const query = new URLSearchParams(request.query);
    const caller = await findCaller(parts, identify, request, query);
    parts.access.check(caller, { needs: 'visit' }, {});
    refuseLimited(caller);
    const found = await newest(
      isPublic ? DEFAULT_USER_ID : signedIn(caller).id,
      query.get('filter') ?? '',
      caller,
    );
    const base = parts.siteUrl.baseFor(request);
    const link = `${base}/_admin/${isPublic ? 'public_journal' : 'journal'}`;
    const feed = {
      title: `${parts.site.current.title} ${isPublic ? 'Public journal' : 'Journal'} feed`.trim(),
      description: isPublic ? 'The public journal' : `What ${signedIn(caller).username} follows`,
      link,
      ownLink: `${link}/${kind}`,
      updated: new Date(found[0]?.time ?? 0),
      entries: found.map((activity) => entryOf(base, link, activity)),
    };
    const { type, write } = feedFormats[kind as keyof typeof feedFormats];
    return unlessCached(request, weakEtagOf(feed), async () => ({
      status: 200,
      headers: { 'content-type': type },
      body: await write(feed),
    }));
  });
}
