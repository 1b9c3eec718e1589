// feedsmith is loaded with the first feed, since it would add a tenth to the daemon's start.
import { escapeHtml } from '../../../../../schemas/html.ts';

export interface FeedEntry {
  /** A URL, where several entries may have one link. */
  id?: string;
  title: string;
  link: string;
  author: { name: string; email: string };
  date: Date;
  html: string;
}

export interface Feed {
  title: string;
  description: string;
  /** Of the page that the feed follows, and of the feed itself. */
  link: string;
  ownLink: string;
  updated: Date;
  entries: FeedEntry[];
}

/** XML cannot hold most control characters in any form, and feedsmith lets them through. */
const asXml = (text: string): string => text.replace(/(?![\t\n])[\p{Cc}\p{Cs}\uFFFE\uFFFF]/gu, '');

async function writeRss({ title, description, link, ownLink, updated, entries }: Feed): Promise<string> {
  const { generateRssFeed } = await import('feedsmith');
  return generateRssFeed({
    title: asXml(title),
    description: asXml(escapeHtml(description)),
    link,
    lastBuildDate: updated,
    atom: { links: [{ rel: 'self', href: ownLink }] },
    items: entries.map(({ author: { name, email }, ...entry }) => ({
      title: asXml(entry.title),
      link: entry.link,
      guid: { value: entry.id ?? entry.link, isPermaLink: entry.id === undefined },
      // RSS has no author without an address.
      authors: email ? [{ name: asXml(name), email: asXml(email) }] : [],
      dc: { creators: [asXml(name)] },
      pubDate: entry.date,
      description: asXml(entry.html),
    })),
  });
}

async function writeAtom({ title, description, link, ownLink, updated, entries }: Feed): Promise<string> {
  const { generateAtomFeed } = await import('feedsmith');
  return generateAtomFeed({
    id: link,
    title: { value: asXml(title) },
    subtitle: { value: asXml(description) },
    links: [{ href: link }, { rel: 'self', href: ownLink }],
    updated,
    entries: entries.map(({ author: { name, email }, ...entry }) => ({
      id: entry.id ?? entry.link,
      title: { value: asXml(entry.title) },
      links: [{ href: entry.link }],
      authors: [{ name: asXml(name), email: asXml(email) }],
      published: entry.date,
      updated: entry.date,
      content: { type: 'html', value: asXml(entry.html) },
    })),
  });
}

export const feedFormats = {
  rss: { type: 'application/rss+xml; charset=utf-8', write: writeRss },
  atom: { type: 'application/atom+xml; charset=utf-8', write: writeAtom },
};
