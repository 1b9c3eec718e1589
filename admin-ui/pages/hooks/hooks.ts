import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { Plus, SquareTerminal } from 'lucide';
import type { Hook, HookTrigger } from '../../../schemas/methods/hooks.ts';
import { partOf, source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { button } from '../../parts/buttons.ts';
import { confirm, dialogSpec, editDialog } from '../../parts/dialog.ts';
import { areaField, checkField, choicesOf, selectField, textField } from '../../parts/fields.ts';
import { badge, link, section } from '../../parts/layout.ts';
import { systemNames } from '../../parts/names.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { notice } from '../../parts/states.ts';
import { actionsColumn, type Column } from '../../parts/table.ts';
import { view } from '../../parts/view.ts';

const triggerNames = (): Record<HookTrigger, string> => ({
  beforePush: msg('Before a push'),
  afterPush: msg('After a push'),
  hgrc: msg('As a Mercurial [hooks] entry'),
});

function editHook(repo: number | undefined, opened?: Hook): void {
  const systems = choicesOf({ both: msg('Both systems'), ...systemNames() });
  const all = source('hook.list', { repo: opened?.repo ?? repo, limit: 1000 }, ['hook.']);
  const fresh = partOf(all, ({ items }) => items.find(({ id }) => id === opened?.id));
  editDialog(opened, fresh, (hook) =>
    dialogSpec({
      title: hook ? msg(str`Hook ${hook.name}`) : msg('New hook'),
      fields: {
        name: textField({
          label: msg('Name'),
          value: hook?.name,
          required: true,
          hint: msg('Hooks run in the order of their names.'),
        }),
        trigger: selectField({
          label: msg('Runs'),
          value: hook?.trigger,
          choices: choicesOf(triggerNames()),
          half: true,
        }),
        repoType: selectField({
          label: msg('For'),
          value: hook?.repoType ?? 'both',
          choices: systems,
          half: true,
        }),
        command: areaField({
          label: msg('Command'),
          value: hook?.command,
          required: true,
          mono: true,
          hint: msg(
            "It runs in the repository's folder, as the server's user. The pusher sees its output. Before a push, failing refuses the push.",
          ),
        }),
        enabled: checkField({ label: msg('Enabled'), value: hook?.enabled ?? true }),
      },
      action: hook ? msg('Save') : msg('Add hook'),
      save(changed, _ask, values) {
        const { repoType: chosen } = hook ? changed : values;
        const repoType = chosen === 'both' ? null : chosen;
        return hook
          ? call('hook.update', { ...changed, id: hook.id, repoType })
          : call('hook.create', { ...values, repo, repoType });
      },
    }),
  );
}

const actions = (hook: Hook): unknown => [
  button({ label: msg('Edit'), name: msg(str`Edit ${hook.name}`), tone: 'quiet' }, () =>
    editHook(undefined, hook),
  ),
  button({ label: msg('Delete'), name: msg(str`Delete ${hook.name}`), tone: 'quiet danger' }, () =>
    confirm({
      title: msg(str`Delete the hook ${hook.name}?`),
      text: msg('To keep its command, switch it off instead.'),
      action: msg('Delete hook'),
      run: () => call('hook.delete', { id: hook.id }),
    }),
  ),
];

const scope = ({ repo, repoType }: Hook): unknown =>
  html`${repo ? link(repo) : msg('All repositories')} ${repoType && badge(systemNames()[repoType])}`;

const columns = (): Column<Hook>[] => [
  {
    label: msg('Name'),
    cell: ({ name, enabled }) =>
      html`<span class="strong">${name}</span> ${enabled ? nothing : badge(msg('Off'))}`,
  },
  {
    label: msg('Command'),
    kind: 'main',
    cell: ({ command }) => html`<code class="one-line">${command}</code>`,
  },
  { label: msg('Runs'), kind: 'tight', cell: ({ trigger }) => triggerNames()[trigger] },
  { label: msg('For'), cell: scope },
];

/** One repository's hooks, or all. */
export const customHooks = (repo?: number): TemplateResult =>
  view(source('hook.list', { repo, limit: 1 }), ({ editable }) =>
    section(
      {
        title: msg('Custom hooks'),
        text: msg('Commands that run on the server. Only administrators can see and change them.'),
        actions: editable ? button({ label: msg('New hook'), icon: Plus }, () => editHook(repo)) : nothing,
      },
      [
        editable
          ? nothing
          : notice(
              'info',
              msg('The setting allow_custom_hooks_settings is off, so they cannot be changed here.'),
            ),
        pagedList<Hook>({
          source: (paging) => source('hook.list', { repo, ...paging }, ['hook.']),
          columns: editable ? [...columns(), actionsColumn(actions)] : columns(),
          empty: { icon: SquareTerminal, title: msg('No custom hooks') },
        }),
      ],
    ),
  );
