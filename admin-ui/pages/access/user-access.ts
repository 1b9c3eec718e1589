import { msg } from '@lit/localize';
import { html, type TemplateResult } from 'lit';
import { DEFAULT_USERNAME } from '../../../schemas/paths.ts';
import { changeQuery, queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { choicesOf, optionsFor } from '../../parts/fields.ts';
import { badge, facts, link, section } from '../../parts/layout.ts';
import { kindNames, rightNames } from '../../parts/names.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { view } from '../../parts/view.ts';
import { levelBadge, reasonText } from './explanation.ts';

const watch = [
  'user.updated',
  'userGroup.',
  'repoGroup.',
  'repo.granted',
  'repo.created',
  'repo.deleted',
  'server.',
];

export function accessList(user: number | typeof DEFAULT_USERNAME): TemplateResult {
  const kinds = choicesOf(kindNames());
  const kind = kinds.find(([value]) => value === queryValue('kind'))?.[0] ?? 'repo';
  const choose = ({ target }: Event): void =>
    changeQuery({ kind: (target as HTMLSelectElement).value, after: undefined });
  return pagedList({
    source: (paging, query) => source('user.listAccess', { user, kind, query, ...paging }, watch),
    filter: msg('Filter by name'),
    tools: html`<select aria-label=${msg('Kind')} @change=${choose}>
      ${optionsFor(kinds, kind)}
    </select>`,
    columns: [
      {
        label: msg('Name'),
        cell: ({ id, name }) => link(kind === 'userGroup' ? `_admin/user_groups/${id}/edit` : name, name),
      },
      { label: msg('Level'), kind: 'tight', cell: ({ level }) => levelBadge(level) },
      {
        label: msg('Why'),
        kind: 'main',
        cell: ({ reasons }) =>
          reasons
            .filter(({ decisive }) => decisive)
            .map(reasonText)
            .join(', '),
      },
    ],
    empty: { title: msg('No access to any') },
  });
}

/** All that a user may do, and where it comes from. */
export function userAccess(user: number): TemplateResult {
  const yesOrNo = (has: boolean): unknown => (has ? badge(msg('Yes'), 'good') : badge(msg('No')));
  const rights = view(source('user.getRights', { user }, watch), (held) =>
    facts(choicesOf(rightNames()).map(([right, label]) => [label, yesOrNo(held[right])])),
  );
  const groups = view(source('user.listGroups', { user }, watch), (memberships) =>
    memberships.length === 0
      ? html`<p class="muted">${msg('Not a member of any user group.')}</p>`
      : html`<div class="row">
          ${memberships.map(({ name, active }) => badge(active ? name : [name, ' ', msg('(inactive)')], active ? 'info' : 'plain'))}
        </div>`,
  );
  return html`${section({ title: msg('Rights in effect') }, rights)}
  ${section({ title: msg('User groups') }, groups)} ${section({ title: msg('Access') }, accessList(user))}`;
}
