import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { ScrollText } from 'lucide';
import type { JournalEntry } from '../../../schemas/events/index.ts';
import { changeQuery, queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { button } from '../../parts/buttons.ts';
import { choicesOf, selectField, textField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { ago, formatCount, formatTime } from '../../parts/format.ts';
import { facts, link } from '../../parts/layout.ts';
import { showDialog } from '../../parts/modal.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { pickerField } from '../../parts/picker.ts';
import { suggestRepos, suggestUsers } from '../../parts/suggestions.ts';
import { actionsColumn, type Column } from '../../parts/table.ts';
import { filterField, wholePage } from '../following/filter.ts';
import { eventName, eventNames } from './event-names.ts';

const actorOf = ({ actor, isAnonymous }: JournalEntry): string =>
  actor?.username ?? (isAnonymous ? msg('anonymous') : msg('the server'));

function subjectOf({ subject: { kind, id, name } }: JournalEntry): unknown {
  const paths = {
    repo: `_${id}`,
    repoGroup: name,
    user: `_admin/users/${id}/edit`,
    userGroup: `_admin/user_groups/${id}/edit`,
  };
  return kind === 'server' ? nothing : link(paths[kind], name);
}

/** The few values that say what an event was about; the dialog has them all. */
function summaryOf({ data }: JournalEntry): string {
  const { from, level, changes, count, lastTime } = data as {
    count?: number;
    lastTime?: number;
    from?: string;
    level?: string | null;
    changes?: { name: string }[];
  };
  const named = [
    'action',
    'parameter',
    'name',
    'title',
    'path',
    'username',
    'holder',
    'pattern',
    'description',
    'url',
    'host',
    'fork',
    'message',
    'fields',
  ].map((key) => data[key]);
  if (count && lastTime) return msg(str`${formatCount(count)} times, until ${formatTime(lastTime)}`);
  if (level !== undefined) return `${String(data['name'])}: ${level ?? msg('revoked')}`;
  if (from !== undefined) return msg(str`was ${from}`);
  const words =
    changes?.map(({ name }) => name) ??
    named.flat().filter((value) => typeof value === 'string' && value !== '');
  return words.slice(0, 10).join(', ');
}

const showEntry = (entry: JournalEntry): void =>
  showDialog(
    eventName(entry.type),
    () => [
      facts([
        [msg('When'), formatTime(entry.time)],
        [msg('Who'), actorOf(entry)],
        [msg('From'), entry.address],
        [msg('Subject'), entry.subject.name],
        [msg('Event'), html`<code>${entry.type}</code>`],
      ]),
      Object.keys(entry.data).length > 0
        ? html`<pre class="code-box">${JSON.stringify(entry.data, null, 2)}</pre>`
        : nothing,
    ],
    'wide',
  );

const filterNames = ['user', 'repo', 'type', 'since', 'until', 'filter'];

function filters(isSiteWide: boolean): TemplateResult {
  const types = choicesOf({ '': msg('Any'), ...eventNames() }).filter(
    ([type]) => isSiteWide || !/^(user|server|repoGroup|gist|mail)/.test(type),
  );
  const clear = ({ target }: Event): void => {
    changeQuery(Object.fromEntries([...filterNames, 'after'].map((name) => [name, undefined])));
    (target as HTMLButtonElement).form?.reset();
  };
  return form({
    inline: true,
    fields: {
      user: pickerField(suggestUsers, { label: msg('User'), value: queryValue('user') }),
      repo: isSiteWide
        ? pickerField(suggestRepos, { label: msg('Repository'), value: queryValue('repo') })
        : undefined,
      type: selectField<string>({ label: msg('Event'), choices: types, value: queryValue('type') }),
      since: textField({ label: msg('From day'), type: 'date', value: queryValue('since') }),
      until: textField({ label: msg('To day'), type: 'date', value: queryValue('until') }),
      filter: filterField(),
    },
    action: msg('Filter'),
    extra: filterNames.some(queryValue) ? button({ label: msg('Clear') }, clear) : nothing,
    submit: (values) => Promise.resolve(changeQuery({ ...values, after: undefined })),
  });
}

/** In the user's time zone. */
const timeOn = (name: string, clock: string): number | undefined =>
  Date.parse(`${queryValue(name)}T${clock}`) || undefined;

/** Of one repository, or of the whole site. */
export function journal(repo?: number): unknown {
  const type = queryValue('type');
  const chosen = {
    user: queryValue('user'),
    filter: queryValue('filter'),
    types: type ? [type] : undefined,
    since: timeOn('since', '00:00'),
    until: timeOn('until', '23:59:59.999'),
  };
  const columns: (Column<JournalEntry> | false)[] = [
    {
      label: msg('Event'),
      cell: (entry) => html`${eventName(entry.type)}<span class="hint one-line">${summaryOf(entry)}</span>`,
    },
    repo === undefined && { label: msg('Subject'), cell: subjectOf },
    { label: msg('Who'), kind: 'tight', cell: actorOf },
    { label: msg('From'), kind: 'tight', cell: ({ address }) => address },
    { label: msg('When'), kind: 'tight', cell: ({ time }) => ago(time) },
    actionsColumn((entry) => button({ label: msg('Details'), tone: 'quiet' }, () => showEntry(entry))),
  ];
  const list = pagedList<JournalEntry>({
    source: (whole) =>
      wholePage(whole, (paging) =>
        repo === undefined
          ? source('journal.list', { repo: queryValue('repo'), ...chosen, ...paging }, [''])
          : source('repo.listJournal', { repo, ...chosen, ...paging }, ({ subject }) => subject.id === repo),
      ),
    columns: columns.filter((column) => column !== false),
    empty: { icon: ScrollText, title: msg('No entries match') },
  });
  return [html`<div class="journal-filters">${filters(repo === undefined)}</div>`, list];
}
