import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { Plus, Shield } from 'lucide';
import type { Paging } from '../../../schemas/method.ts';
import type { MergeRules, Protection } from '../../../schemas/methods/protections.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { partOf, source, type Source } from '../../data/query.ts';
import { call, type Result } from '../../data/rpc.ts';
import { button } from '../../parts/buttons.ts';
import { confirm, dialogSpec, editDialog } from '../../parts/dialog.ts';
import { areaField, checkField, linesField, textField, type Field } from '../../parts/fields.ts';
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

function mergeRuleFields(rule: Protection | undefined): {
  [Name in keyof MergeRules]: Field<MergeRules[Name]>;
} {
  const approvals = textField({
    label: msg('Required approvals'),
    type: 'number',
    value: String(rule?.requiredApprovals ?? 0),
    half: true,
    hint: msg('By writers other than the author.'),
  });
  const checks = areaField({
    label: msg('Required checks'),
    value: rule?.requiredChecks.join('\n'),
    mono: true,
    rows: 2,
    half: true,
    hint: msg('One a line.'),
  });
  return {
    requirePullRequest: checkField({
      label: msg('Require a pull request that nobody rejects'),
      value: rule?.requirePullRequest,
      hint: msg('Approvals, code owners and resolved threads imply this.'),
    }),
    requireCodeOwners: checkField({
      label: msg('Require approval by the owners in CODEOWNERS'),
      value: rule?.requireCodeOwners,
    }),
    requireResolvedThreads: checkField({
      label: msg('Require all threads to be resolved'),
      value: rule?.requireResolvedThreads,
    }),
    requiredApprovals: { ...approvals, read: (data, name) => Number(approvals.read(data, name)) },
    requiredChecks: {
      ...checks,
      read: (data, name) =>
        checks
          .read(data, name)
          .split('\n')
          .filter((line) => line.trim()),
    },
  };
}

function editRule(repo: Repo, kind: Protection['kind'], opened?: Protection): void {
  const isTag = kind === 'tag';
  const fresh = partOf(listOf(repo, { limit: 1000 }), ({ items }) =>
    items.find(({ id }) => id === opened?.id),
  );
  editDialog(opened, fresh, (rule) =>
    dialogSpec({
      title: rule
        ? msg(str`Rule for ${rule.pattern}`)
        : isTag
          ? msg('Protect tags')
          : msg('Protect branches'),
      fields: {
        pattern: textField({
          label: isTag ? msg('Tag') : worded(repo, msg('Branch'), msg('Branch or bookmark')),
          value: rule?.pattern,
          required: true,
          hint: msg('A name, or a pattern such as release/*.'),
        }),
        ...(isTag ? {} : mergeRuleFields(rule)),
        allowForce: checkField({
          label: isTag ? msg('Allow moving it') : msg('Allow rewriting history and new heads'),
          value: rule?.allowForce,
        }),
        allowDelete: checkField({
          label: isTag ? msg('Allow deleting it') : msg('Allow deleting or closing it'),
          value: rule?.allowDelete,
        }),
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
        const { restricted: isRestricted, users: named, userGroups: groups, ...rest } = changed;
        const saved = await (rule
          ? call('protection.update', {
              repo: repo.id,
              id: rule.id,
              ...rest,
              pushers: (isRestricted ?? named ?? groups) === undefined ? undefined : pushers,
            })
          : call('protection.create', { repo: repo.id, ...values, kind, pushers }));
        if (saved.matches === 0 && !isTag)
          toast(msg(str`No branch matches ${saved.pattern} yet. Is it spelt right?`), 'bad');
      },
    }),
  );
}

const allowed = (is: boolean): TemplateResult => (is ? badge(msg('Allowed')) : badge(msg('Refused'), 'good'));

const whoMayPush = ({ pushers }: Protection): string =>
  pushers ? [...pushers.users, ...pushers.userGroups].join(', ') || msg('Nobody') : msg('Every writer');

function requirementBadges(rule: Protection): unknown {
  const { requirePullRequest, requiredApprovals, requireCodeOwners, requireResolvedThreads, requiredChecks } =
    rule;
  const names = [
    requirePullRequest && msg('Pull request'),
    requiredApprovals > 0 && msg(str`Approvals: ${requiredApprovals}`),
    requireCodeOwners && msg('Code owners'),
    requireResolvedThreads && msg('Resolved threads'),
    ...requiredChecks.map((name) => html`<code>${name}</code>`),
  ];
  return names.filter(Boolean).map((name) => html`${badge(name)} `);
}

export function protectionSettings(repo: Repo): TemplateResult {
  const actions = (rule: Protection): unknown => [
    button({ label: msg('Edit'), name: msg(str`Edit ${rule.pattern}`), tone: 'quiet' }, () =>
      editRule(repo, rule.kind, rule),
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
      title: msg('Protected branches and tags'),
      text: msg('Every rule that matches applies, to administrators too.'),
      actions: [
        button({ label: msg('New rule'), icon: Plus }, () => editRule(repo, 'branch')),
        button({ label: msg('New rule for tags'), icon: Plus }, () => editRule(repo, 'tag')),
      ],
    },
    pagedList<Protection>({
      source: (paging) => listOf(repo, paging),
      columns: [
        {
          label: msg('Name'),
          cell: ({ kind, pattern, matches }) =>
            html`<code>${pattern}</code>
              ${kind === 'tag' ? badge(msg('Tag')) : matches === 0 ? badge(msg('Matches no branch'), 'warn') : nothing}`,
        },
        { label: msg('Requires'), cell: requirementBadges },
        { label: msg('Who may push'), cell: whoMayPush },
        { label: msg('Rewriting'), kind: 'tight', cell: ({ allowForce }) => allowed(allowForce) },
        { label: msg('Deleting'), kind: 'tight', cell: ({ allowDelete }) => allowed(allowDelete) },
        actionsColumn(actions),
      ],
      empty: { icon: Shield, title: msg('No branch is protected') },
    }),
  );
}
