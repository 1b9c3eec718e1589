import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { Plus, Shield } from 'lucide';
import type { Paging } from '../../../schemas/method.ts';
import type { Protection } from '../../../schemas/methods/protections.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { partOf, source, type Source } from '../../data/query.ts';
import { call, type Result } from '../../data/rpc.ts';
import { button } from '../../parts/buttons.ts';
import { confirm, dialogSpec, editDialog } from '../../parts/dialog.ts';
import { checkField, type Field, linesField, textField } from '../../parts/fields.ts';
import { badge, section } from '../../parts/layout.ts';
import { worded } from '../../parts/names.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { about } from '../../parts/repo/frame.ts';
import { actionsColumn } from '../../parts/table.ts';
import { toast } from '../../parts/toast.ts';

const listOf = (repo: Repo, paging: Paging): Source<Result<'protection.list'>> =>
  source('protection.list', { repo: repo.id, ...paging }, about(repo, 'protection.', 'push.finished'));

const restrictedField = (value: boolean): Field<boolean> =>
  checkField({
    label: msg('Only the users and groups below may push'),
    value,
    hint: msg('With both lists empty, nobody may.'),
  });

function editRule(repo: Repo, opened?: Protection): void {
  const fresh = partOf(listOf(repo, { limit: 1000 }), ({ items }) =>
    items.find(({ id }) => id === opened?.id),
  );
  editDialog(opened, fresh, (rule) =>
    dialogSpec({
      title: rule ? msg(str`Rule for ${rule.pattern}`) : msg('Protect branches'),
      fields: {
        pattern: textField({
          label: worded(repo, msg('Branch'), msg('Branch or bookmark')),
          value: rule?.pattern,
          required: true,
          hint: msg('A name, or a pattern such as release/*.'),
        }),
        allowForce: checkField({
          label: msg('Allow rewriting history and new heads'),
          value: rule?.allowForce,
        }),
        allowDelete: checkField({ label: msg('Allow deleting or closing it'), value: rule?.allowDelete }),
        restricted: restrictedField(Boolean(rule?.pushers)),
        users: linesField({
          label: msg('Users'),
          value: rule?.pushers?.users,
          half: true,
          hint: msg('One a line.'),
        }),
        userGroups: linesField({ label: msg('User groups'), value: rule?.pushers?.userGroups, half: true }),
      },
      action: rule ? msg('Save') : msg('Protect'),
      adapt: ({ users, userGroups }) => ({
        restricted: restrictedField(Boolean(rule?.pushers) || users.length + userGroups.length > 0),
      }),
      async save(changed, _ask, { restricted, users, userGroups, ...values }) {
        const pushers = restricted ? { users, userGroups } : null;
        const { pattern, allowForce, allowDelete, ...whoMay } = changed;
        const saved = await (rule
          ? call('protection.update', {
              repo: repo.id,
              id: rule.id,
              pattern,
              allowForce,
              allowDelete,
              pushers: Object.keys(whoMay).length > 0 ? pushers : undefined,
            })
          : call('protection.create', { repo: repo.id, ...values, pushers }));
        if (saved.matches === 0)
          toast(msg(str`No branch matches ${saved.pattern} yet. Is it spelt right?`), 'bad');
      },
    }),
  );
}

const allowed = (is: boolean): TemplateResult => (is ? badge(msg('Allowed')) : badge(msg('Refused'), 'good'));

const whoMayPush = ({ pushers }: Protection): string =>
  pushers ? [...pushers.users, ...pushers.userGroups].join(', ') || msg('Nobody') : msg('Every writer');

export function protectionSettings(repo: Repo): TemplateResult {
  const actions = (rule: Protection): unknown => [
    button({ label: msg('Edit'), name: msg(str`Edit ${rule.pattern}`), tone: 'quiet' }, () =>
      editRule(repo, rule),
    ),
    button({ label: msg('Remove'), name: msg(str`Remove ${rule.pattern}`), tone: 'quiet danger' }, () =>
      confirm({
        title: msg(str`Stop protecting ${rule.pattern}?`),
        text: msg('Unless another rule matches, every writer can then rewrite or delete it.'),
        action: msg('Remove rule'),
        run: () => call('protection.delete', { repo: repo.id, id: rule.id }),
      }),
    ),
  ];
  return section(
    {
      title: msg('Protected branches'),
      text: msg('Every rule that matches applies, to administrators too.'),
      actions: button({ label: msg('New rule'), icon: Plus }, () => editRule(repo)),
    },
    pagedList<Protection>({
      source: (paging) => listOf(repo, paging),
      columns: [
        {
          label: msg('Branch'),
          cell: ({ pattern, matches }) =>
            html`<code>${pattern}</code>
              ${matches === 0 ? badge(msg('Matches no branch'), 'warn') : nothing}`,
        },
        { label: msg('Who may push'), cell: whoMayPush },
        { label: msg('Rewriting'), kind: 'tight', cell: ({ allowForce }) => allowed(allowForce) },
        { label: msg('Deleting'), kind: 'tight', cell: ({ allowDelete }) => allowed(allowDelete) },
        actionsColumn(actions),
      ],
      empty: { icon: Shield, title: msg('No branch is protected') },
    }),
  );
}
