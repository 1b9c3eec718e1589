import { msg, str } from '@lit/localize';
import { html, type TemplateResult } from 'lit';
import { Plus, Shield } from 'lucide';
import type { Protection } from '../../../schemas/methods/protections.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { button } from '../../parts/buttons.ts';
import { confirm, formDialog } from '../../parts/dialog.ts';
import { checkField, linesField, textField } from '../../parts/fields.ts';
import { badge, section } from '../../parts/layout.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { actionsColumn } from '../../parts/table.ts';

const editRule = (repo: number, rule?: Protection): void =>
  formDialog({
    title: rule ? msg(str`Rule for ${rule.pattern}`) : msg('Protect branches'),
    fields: {
      pattern: textField({
        label: msg('Branch or bookmark'),
        value: rule?.pattern,
        required: true,
        hint: msg('A name, or a pattern such as release/*.'),
      }),
      allowForce: checkField({
        label: msg('Allow rewriting history and new heads'),
        value: rule?.allowForce,
      }),
      allowDelete: checkField({ label: msg('Allow deleting or closing it'), value: rule?.allowDelete }),
      restricted: checkField({
        label: msg('Only the users and groups below may push'),
        value: Boolean(rule?.pushers),
        hint: msg('With both lists empty, nobody may.'),
      }),
      users: linesField({
        label: msg('Users'),
        value: rule?.pushers?.users,
        half: true,
        hint: msg('One a line.'),
      }),
      userGroups: linesField({ label: msg('User groups'), value: rule?.pushers?.userGroups, half: true }),
    },
    action: rule ? msg('Save') : msg('Protect'),
    submit({ restricted, users, userGroups, ...rest }) {
      const isRestricted = restricted || (!rule?.pushers && users.length + userGroups.length > 0);
      const values = { repo, ...rest, pushers: isRestricted ? { users, userGroups } : null };
      return rule ? call('protection.update', { id: rule.id, ...values }) : call('protection.create', values);
    },
  });

const allowed = (is: boolean): TemplateResult => (is ? badge(msg('Allowed')) : badge(msg('Refused'), 'good'));

const whoMayPush = ({ pushers }: Protection): string =>
  pushers ? [...pushers.users, ...pushers.userGroups].join(', ') || msg('Nobody') : msg('Every writer');

export function protectionSettings({ id: repo }: Repo): TemplateResult {
  const actions = (rule: Protection): unknown => [
    button({ label: msg('Edit'), name: msg(str`Edit ${rule.pattern}`), tone: 'quiet' }, () =>
      editRule(repo, rule),
    ),
    button({ label: msg('Remove'), name: msg(str`Remove ${rule.pattern}`), tone: 'quiet danger' }, () =>
      confirm({
        title: msg(str`Stop protecting ${rule.pattern}?`),
        text: msg('Unless another rule matches, every writer can then rewrite or delete it.'),
        action: msg('Remove rule'),
        run: () => call('protection.delete', { repo, id: rule.id }),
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
      source: (paging) => source('protection.list', { repo, ...paging }, ['protection.']),
      columns: [
        { label: msg('Branch'), cell: ({ pattern }) => html`<code>${pattern}</code>` },
        { label: msg('Who may push'), cell: whoMayPush },
        { label: msg('Rewriting'), kind: 'tight', cell: ({ allowForce }) => allowed(allowForce) },
        { label: msg('Deleting'), kind: 'tight', cell: ({ allowDelete }) => allowed(allowDelete) },
        actionsColumn(actions),
      ],
      empty: { icon: Shield, title: msg('No branch is protected') },
    }),
  );
}
