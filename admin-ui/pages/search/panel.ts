import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { Search, SearchX } from 'lucide';
import type { Repo } from '../../../schemas/methods/repos.ts';
import type { SearchResults, SearchType } from '../../../schemas/methods/search.ts';
import { changeQuery, href, queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { linkButton } from '../../parts/buttons.ts';
import { revLabel } from '../../parts/changesets/links.ts';
import { choicesOf, optionsFor, readText } from '../../parts/fields.ts';
import { formatCount } from '../../parts/format.ts';
import { icon } from '../../parts/icon.ts';
import { link } from '../../parts/layout.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { emptyState, notice } from '../../parts/states.ts';
import { refreshed } from '../../parts/view.ts';
import { resolved, type ResolvedRev } from '../files/place.ts';
import { ownDescription } from '../home/description.ts';
import { syntaxHelp } from './help.ts';
import { hitCard } from './hits.ts';

type Scope = SearchType | 'all' | 'repository';

const HITS_PER_PAGE = 20;
const CATCH_UP_MS = 3000;

const typedQuery = (): string => queryValue('q')?.trim() ?? '';

export const titled = (): string => [typedQuery(), msg('Search')].filter(Boolean).join(' · ');

/** The form and its results, in one repository or in all. The address holds `q` and `type`. */
export function searchPanel(repo: Repo | undefined): TemplateResult {
  const scopes = choicesOf<Scope>({
    all: msg('Everything'),
    content: msg('File content'),
    path: msg('File paths'),
    commit: msg('Commit messages'),
    repository: msg('Repository names'),
  }).filter(([scope]) => scope !== 'repository' || !repo);
  const scope = scopes.find(([each]) => each === queryValue('type'))?.[0] ?? 'all';
  const query = typedQuery();
  const submit = (event: Event): void => {
    event.preventDefault();
    const data = new FormData((event.target as Element).closest('form')!);
    const type = readText(data, 'type');
    changeQuery(
      { q: readText(data, 'q'), type: type === 'all' ? undefined : type, after: undefined, page: undefined },
      { replace: false },
    );
  };
  const label = repo ? msg('Search this repository') : msg('Search all repositories');
  return html`<div class="stack">
    <form class="toolbar search-form" role="search" @submit=${submit}>
      <label class="search">
        ${icon(Search)}
        <input
          type="search"
          name="q"
          maxlength="1000"
          autocapitalize="off"
          spellcheck="false"
          ?autofocus=${query === ''}
          aria-label=${label}
          placeholder=${label}
          .value=${query}
        />
      </label>
      <select name="type" aria-label=${msg('Search in')} @change=${submit}>
        ${optionsFor(scopes, scope)}
      </select>
      <button class="button primary">${msg('Search')}</button>
    </form>
    ${repo?.tip ? refreshed(undefined, resolved(repo, []), (at) => at && searchedAt(at)) : nothing}
    ${syntaxHelp(query === '')}
    ${query === '' ? nothing : scope === 'repository' ? repoNames(query) : hits(repo, query, scope)}
  </div>`;
}

const searchedAt = ({ rev, ref }: ResolvedRev): TemplateResult =>
  html`<p class="muted">${msg(html`Files are searched at <code>${ref?.name ?? revLabel(rev)}</code>.`)}</p>`;

const repoNames = (query: string): TemplateResult =>
  pagedList<Repo>({
    source: (paging) => source('repo.list', { ...paging, query }),
    columns: [
      { label: msg('Repository'), cell: ({ name }) => link(name) },
      { label: msg('Description'), kind: 'main', cell: ownDescription },
    ],
    empty: { icon: SearchX, title: msg(str`Nothing matches “${query}”`) },
  });

function hits(repo: Repo | undefined, query: string, scope: SearchType | 'all'): TemplateResult {
  const type = scope === 'all' ? undefined : scope;
  const elsewhere = href('_admin/search', { q: query, type });
  const none = emptyState({
    icon: SearchX,
    title: msg(str`Nothing matches “${query}”`),
    action: repo && linkButton({ label: msg('Search all repositories') }, elsewhere),
  });
  const list = ({ items, behindCount }: SearchResults): TemplateResult =>
    html`<ol class="hits" aria-label=${msg('Results')}>
      ${items.map((hit) => hitCard(hit, !repo, behindCount === 0))}
    </ol>`;
  // The list's one row is the whole answer, so that its notices show even if it has no hits.
  return pagedList<SearchResults>({
    source({ after }) {
      const params = { query, type, repo: repo?.id, after, limit: HITS_PER_PAGE };
      const answers = source('search.query', params);
      return {
        key: answers.key,
        watch: [],
        load: (signal) => answers.load(signal).then((found) => ({ items: [found], next: found.next })),
        pollMs: ({ items: [found] }) =>
          found!.behindCount > 0 && !found!.cutShort ? CATCH_UP_MS : undefined,
      };
    },
    columns: ([found]) =>
      html`<div class="stack">
        ${notices(found!)}${found!.items.length > 0 ? list(found!) : found!.cutShort ? nothing : none}
      </div>`,
    empty: { title: '' },
  });
}

function notices({ behind, behindCount, cutShort }: SearchResults): unknown[] {
  const late =
    behindCount <= 3
      ? msg(str`The latest changes of ${behind.join(', ')} are not indexed yet. The results will catch up.`)
      : msg(
          str`The latest changes of ${formatCount(behindCount)} repositories are not indexed yet. The results will catch up.`,
        );
  const cut = msg('The search ran out of time. Go on with Next, or narrow it with longer words or a filter.');
  return [behindCount > 0 ? notice('info', late) : nothing, cutShort ? notice('warn', cut) : nothing];
}
