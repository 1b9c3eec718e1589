import { msg } from '@lit/localize';
import { html } from 'lit';
import { Eye, Rss, ScrollText } from 'lucide';
import type { Activity } from '../../../schemas/methods/following.ts';
import { changeQuery, href, queryValue, signInHref } from '../../data/location.ts';
import { source, type Watch } from '../../data/query.ts';
import { session } from '../../data/session.ts';
import { linkButton } from '../../parts/buttons.ts';
import { rawButton } from '../../parts/changesets/links.ts';
import { form } from '../../parts/form.ts';
import { type Page, pageHeader, tabs } from '../../parts/layout.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { redirect } from '../../parts/redirect.ts';
import type { Empty } from '../../parts/states.ts';
import { activityByDay } from './activity.ts';
import { filterField, wholePage } from './filter.ts';

const news: Watch = ({ subject, type }) => subject.kind === 'repo' && type !== 'repo.pulled';

function emptyOf(isPublic: boolean, filter: string | undefined): Empty {
  if (filter) return { icon: ScrollText, title: msg('No entries match') };
  const text = isPublic
    ? msg('The admins of a repository can add it here, under Settings, Advanced.')
    : msg('Follow repositories or users to see here what happens.');
  return { icon: ScrollText, title: msg('Nothing has happened yet'), text };
}

export function route([, name]: string[]): Page {
  const isPublic = name === 'public_journal';
  const { user } = session();
  if (!isPublic && !user) return redirect(signInHref());
  const links = [
    { path: '_admin/journal', label: msg('My journal') },
    { path: '_admin/public_journal', label: msg('Public journal') },
  ];
  const current = links[Number(isPublic)]!;
  const filter = queryValue('filter');
  const actions = [
    user && linkButton({ label: msg('Following'), icon: Eye }, href('_admin/my_account/watched')),
    rawButton({ label: 'Atom', icon: Rss }, href(`${current.path}/atom`, { filter })),
    rawButton({ label: 'RSS', icon: Rss }, href(`${current.path}/rss`, { filter })),
  ];
  const search = form({
    inline: true,
    fields: { filter: filterField() },
    action: msg('Filter'),
    submit: (values) => Promise.resolve(changeQuery({ ...values, after: undefined })),
  });
  const method = isPublic ? 'journal.listPublic' : 'journal.listFollowed';
  const list = pagedList<Activity>({
    source: (paging) => wholePage(paging, (part) => source(method, { filter, ...part }, news)),
    columns: activityByDay,
    empty: emptyOf(isPublic, filter),
  });
  const text = isPublic
    ? msg('What happens in the repositories that their admins have added here.')
    : msg('What happens in the repositories that you follow, and what the users do whom you follow.');
  return {
    title: current.label,
    content: html`${pageHeader(current.label, text, actions)}${user && tabs(msg('Journals'), links, current)}
      <div class="stack">
        <div class="journal-filters">${search}</div>
        ${list}
      </div>`,
  };
}
