import { randomUUID } from 'node:crypto';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { pageUrl, type SiteUrl } from '../../../base/http/site-url.ts';
import type { UserRecord } from '../../../model/accounts/users.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import { type Block, type Letter, oneLine, renderBody } from './letter.ts';

type Site = { settings: Settings; siteUrl: SiteUrl; site: SiteSettings };

/** All of a mail but its addresses, which may be corrected while it waits. The queue stores this. */
export interface Message {
  kind: string;
  subject: string;
  author: string | null;
  /** The same in each try, so that a reader's program can drop a repeat. */
  messageId: string;
  references: string[];
  date: number;
  text: string;
  html: string;
}

export interface Sender {
  name: string;
  address: string;
}

export const ERROR_KIND = 'server_error';

export const siteName = ({ site }: Site): string => site.current.title || 'Faliro';

/** `path` is plain text, such as `team/site/changeset/1a2b`. */
export const linkTo = ({ siteUrl }: Site, path: string): string => pageUrl(siteUrl.base, path);

export const optOutFooter = (site: Site): Block => ({
  footer: `Choose which mail you get from ${siteName(site)}`,
  url: linkTo(site, '_admin/my_account/notifications'),
});

export const fullName = (user: UserRecord): string => `${user.firstName} ${user.lastName}`.trim();

function hostOf({ siteUrl }: Site): string {
  const host = URL.parse(siteUrl.base)?.hostname;
  return !host || host.startsWith('[') || isIP(host) ? hostname() : host;
}

export function composeMessage(site: Site, { kind, subject, author, threads = [], blocks }: Letter): Message {
  const idOf = (name: string): string => `<${encodeURI(name)}@${hostOf(site)}>`;
  return {
    kind,
    subject: oneLine(`${site.settings.email_prefix} ${subject}`),
    author: author ? oneLine(author) : null,
    messageId: idOf(randomUUID()),
    references: threads.map(idOf),
    date: Date.now(),
    ...renderBody(blocks),
  };
}

/** A setting may give a name alone, as Kallithea's default does. */
export function senderOf(site: Site, { kind, author }: Partial<Pick<Message, 'kind' | 'author'>>): Sender {
  const { app_email_from, error_email_from } = site.settings;
  const given = (kind === ERROR_KIND && error_email_from) || app_email_from;
  const [found = '', address = `faliro@${hostOf(site)}`] = /<?([^\s<>"]+@[^\s<>"]+)>?\s*$/.exec(given) ?? [];
  const name = given
    .replace(found, '')
    .trim()
    .replace(/^"(.*)"$/, '$1');
  return { name: author ? `${author} (no-reply)` : name || siteName(site), address };
}
