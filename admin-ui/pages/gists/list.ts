import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { Lock, Plus, StickyNote } from 'lucide';
import type { Gist } from '../../../schemas/methods/gists.ts';
import { href, queryValue, signInHref } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { session } from '../../data/session.ts';
import { linkButton } from '../../parts/buttons.ts';
import { ago, formatCount } from '../../parts/format.ts';
import { badge, link, type Page, page } from '../../parts/layout.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { redirect } from '../../parts/redirect.ts';
import { gistChanges, gistPath, GISTS, titleOf } from './addresses.ts';

export const privateBadge = ({ type }: Gist): unknown =>
  type === 'private' ? badge(msg('Private'), 'warn', Lock) : nothing;

/** As in Kallithea, `public` and `private` in the query choose among the user's own. */
function choices(isPublic: boolean, isPrivate: boolean): TemplateResult {
  const tab = (label: string, query: { public?: 1; private?: 1 }): TemplateResult => {
    const isCurrent = Boolean(query.public) === isPublic && Boolean(query.private) === isPrivate;
    return html`<a href=${href(GISTS, query)} aria-current=${isCurrent ? 'page' : nothing}>${label}</a>`;
  };
  return html`<nav class="tabs flush" aria-label=${msg('Gists')}>
    ${tab(msg('All public'), {})}${tab(msg('Mine'), { public: 1, private: 1 })}${tab(msg('My public'), { public: 1 })}${tab(msg('My private'), { private: 1 })}
  </nav>`;
}

export function listPage(): Page {
  const [isPublic, isPrivate] = [Boolean(queryValue('public')), Boolean(queryValue('private'))];
  const isOwn = isPublic || isPrivate;
  const { user } = session();
  if (isOwn && !user) return redirect(signInHref());
  const onlyType = isPublic ? 'public' : 'private';
  const type = isPublic && isPrivate ? undefined : onlyType;
  const list = pagedList<Gist>({
    source: (paging) =>
      isOwn
        ? source('user.listGists', { type, ...paging }, gistChanges)
        : source('gist.list', paging, gistChanges),
    columns: [
      {
        label: msg('Gist'),
        kind: 'main',
        cell: (gist) =>
          html`<span class="strong">${link(gistPath(gist), titleOf(gist))}</span> ${privateBadge(gist)}
            <span class="hint one-line">${gist.description}</span>`,
      },
      { label: msg('Files'), kind: 'number', cell: ({ latest }) => formatCount(latest.files.length) },
      { label: msg('Owner'), kind: 'tight', cell: ({ owner }) => owner },
      { label: msg('Created'), kind: 'tight', cell: ({ createdAt }) => ago(createdAt) },
      {
        label: msg('Expires'),
        kind: 'tight',
        cell: ({ expiresAt }) => (expiresAt ? ago(expiresAt) : msg('Never')),
      },
    ],
    empty: { icon: StickyNote, title: msg('No gists here yet') },
  });
  return page(
    msg('Gists'),
    {
      text: msg('Snippets, notes and logs to share by a link.'),
      actions:
        user && linkButton({ label: msg('New gist'), icon: Plus, tone: 'primary' }, href(`${GISTS}/new`)),
    },
    [user && choices(isPublic, isPrivate), list],
  );
}
