import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { Globe, Plus, User, Users } from 'lucide';
import type { Explanation, Grant } from '../../../schemas/methods/grants.ts';
import type { RepoGroup } from '../../../schemas/methods/repo-groups.ts';
import { DEFAULT_USERNAME } from '../../../schemas/paths.ts';
import type { Level } from '../../../schemas/permissions.ts';
import { partOf, type Source, source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { button } from '../../parts/buttons.ts';
import { dialogSpec, editDialog, formDialog } from '../../parts/dialog.ts';
import { choicesOf, type Field, selectField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { formatCount } from '../../parts/format.ts';
import { icon } from '../../parts/icon.ts';
import { link, section } from '../../parts/layout.ts';
import { showDialog, showMessage } from '../../parts/modal.ts';
import { levelNames } from '../../parts/names.ts';
import { pickerField } from '../../parts/picker.ts';
import { notice, serverText } from '../../parts/states.ts';
import { suggestUserGroups, suggestUsers } from '../../parts/suggestions.ts';
import { actionsColumn, table } from '../../parts/table.ts';
import { view } from '../../parts/view.ts';
import { explanation, levelBadge, reasonText } from './explanation.ts';

type Recursion = 'none' | 'repos' | 'groups' | 'all';
type Change = {
  user?: string | number;
  holderGroup?: string | number;
  level: Level | null;
  recursive?: Recursion;
};

/** One object's grants, whatever its kind. */
export interface Guarded {
  name: string;
  grants: Source<Grant[]>;
  grant(change: Change): Promise<{ warning?: string | undefined }>;
  explain(user: string): Promise<Explanation>;
  /** What the levels allow here. */
  meaning: string;
  hasContents?: boolean;
  passesDown?: boolean;
  isPrivate?: boolean;
}

type Named = { id: number; name: string };

export const guardedRepo = ({
  id: repo,
  name,
  private: isPrivate,
}: Named & { private: boolean }): Guarded => ({
  name,
  isPrivate,
  grants: source('repo.listGrants', { repo, inherited: true }, [
    'repo.granted',
    'repo.updated',
    'repoGroup.',
  ]),
  grant: (change) => call('repo.grant', { repo, ...change }),
  explain: (user) => call('repo.explainAccess', { repo, user }),
  meaning: msg(
    'Read clones and pulls, write also pushes, admin also changes these settings. The owner is always admin.',
  ),
});

export const guardedRepoGroup = ({ id: repoGroup, name, inherit }: RepoGroup): Guarded => ({
  name,
  hasContents: true,
  grants: source('repoGroup.listGrants', { repoGroup, inherited: true }, ['repoGroup.']),
  grant: (change) => call('repoGroup.grant', { repoGroup, ...change }),
  explain: (user) => call('repoGroup.explainAccess', { repoGroup, user }),
  passesDown: inherit,
  meaning: inherit
    ? msg(
        'Each grant also holds on all that is in the group. Write also creates repositories in it; admin also changes it.',
      )
    : msg(
        'Read sees the group, write also creates repositories in it, admin also changes it. Each repository has its own grants.',
      ),
});

export const guardedUserGroup = ({ id: userGroup, name }: Named): Guarded => ({
  name,
  grants: source('userGroup.listGrants', { userGroup }, ['userGroup.granted']),
  grant: (change) => call('userGroup.grant', { userGroup, ...change }),
  explain: (user) => call('userGroup.explainAccess', { userGroup, user }),
  meaning: msg('Read sees the group and can give it access; admin also changes it and its members.'),
});

export const levelField = (label: string, value: Level): Field<Level> =>
  selectField({ label, value, choices: choicesOf(levelNames()) });

/** Where a group passes its grants down, there is nothing to repeat, unless earlier copies are left. */
function recursionField(
  { hasContents, passesDown }: Guarded,
  grant?: Grant,
  value?: Recursion,
): Field<Recursion> | undefined {
  const count = grant?.grantsInside;
  if (!hasContents || (passesDown && !count && !(grant && isEveryone(grant)))) return undefined;
  const hint =
    count && msg(str`They also have a grant on ${formatCount(count)} of the things in this group.`);
  const choices = choicesOf<Recursion>({
    none: msg('Only this group'),
    repos: msg('Also the repositories in it'),
    groups: msg('Also the groups in it'),
    all: msg('Also everything in it'),
  });
  return selectField({ label: msg('Apply to'), choices, value, hint });
}

export const isEveryone = ({ holder, name }: Grant): boolean =>
  holder === 'user' && name === DEFAULT_USERNAME;
const holderName = (grant: Grant): string => (isEveryone(grant) ? msg('Everyone') : grant.name);
const holderOf = ({ holder, id }: Grant): Pick<Change, 'user' | 'holderGroup'> =>
  holder === 'user' ? { user: id } : { holderGroup: id };

async function saveGrant(object: Guarded, change: Change): Promise<void> {
  const { warning } = await object.grant(change);
  if (warning) showMessage(msg('Saved'), notice('warn', serverText(warning)));
}

function addGrant(object: Guarded, to: 'user' | 'holderGroup'): void {
  const options = { required: true, label: to === 'user' ? msg('User') : msg('User group') };
  formDialog({
    title: msg(str`Give access to ${object.name}`),
    fields: {
      user: to === 'user' ? pickerField(suggestUsers, options) : undefined,
      holderGroup: to === 'holderGroup' ? pickerField(suggestUserGroups, options) : undefined,
      level: levelField(msg('Level'), 'read'),
      recursive: recursionField(object),
    },
    action: msg('Give access'),
    submit: (change) => saveGrant(object, change),
  });
}

const freshGrant = ({ grants }: Guarded, { holder, id }: Grant): Source<Grant | undefined> =>
  partOf(grants, (all) => all.find((grant) => grant.holder === holder && grant.id === id && !grant.from));

const changeGrant = (object: Guarded, opened: Grant): void =>
  editDialog(opened, freshGrant(object, opened), (grant) =>
    dialogSpec({
      title: msg(str`Access of ${holderName(grant)} to ${object.name}`),
      fields: { level: levelField(msg('Level'), grant.level), recursive: recursionField(object, grant) },
      action: msg('Save'),
      save: async (changed, _ask, values) =>
        Object.keys(changed).length > 0 && saveGrant(object, { ...holderOf(grant), ...values }),
    }),
  );

const revokeGrant = (object: Guarded, grant: Grant): void =>
  formDialog({
    title: msg(str`Revoke the access of ${grant.name} to ${object.name}?`),
    text: msg('Access that comes from other grants stays.'),
    fields: { recursive: recursionField(object, grant, grant.grantsInside ? 'all' : 'none') },
    action: msg('Revoke'),
    danger: true,
    submit: (change) => saveGrant(object, { ...holderOf(grant), ...change, level: null }),
  });

function holderCell(grant: Grant, shape: unknown): TemplateResult {
  const { overruledBy: reason } = grant;
  const why =
    reason &&
    reason.source !== 'private' &&
    msg(str`No effect. ${reasonText(reason)}: ${levelNames()[reason.level]}.`);
  return html`<div>
    <div class="place">${shape}${holderName(grant)}</div>
    ${why ? html`<p class="hint">${why}</p>` : nothing}
  </div>`;
}

function grantTable(object: Guarded, grants: Grant[]): TemplateResult {
  const shapeOf = (grant: Grant): unknown =>
    icon(grant.holder === 'userGroup' ? Users : isEveryone(grant) ? Globe : User);
  const actions = (grant: Grant): unknown => [
    isEveryone(grant) && object.isPrivate
      ? nothing
      : button(
          { label: msg('Change'), name: msg(str`Change the access of ${holderName(grant)}`), tone: 'quiet' },
          () => changeGrant(object, grant),
        ),
    isEveryone(grant)
      ? nothing
      : button(
          { label: msg('Revoke'), name: msg(str`Revoke the access of ${grant.name}`), tone: 'quiet danger' },
          () => revokeGrant(object, grant),
        ),
  ];
  return table<Grant>(
    [
      {
        label: msg('Who'),
        cell: (grant) => holderCell(grant, shapeOf(grant)),
      },
      { label: msg('Level'), kind: 'tight', cell: ({ level }) => levelBadge(level) },
      actionsColumn((grant) =>
        grant.from
          ? link(`_admin/repo_groups/${grant.from}/edit/permissions`, msg(str`From ${grant.from}`))
          : actions(grant),
      ),
    ],
    grants,
  );
}

const explainForm = (object: Guarded): TemplateResult =>
  form({
    inline: true,
    fields: { user: pickerField(suggestUsers, { label: msg('User to look up'), required: true }) },
    action: msg('Explain'),
    async submit({ user }) {
      const answer = await object.explain(user);
      showDialog(msg(str`Access of ${user} to ${object.name}`), () => explanation(answer));
    },
  });

export function grantsEditor(object: Guarded): TemplateResult {
  const actions = [
    button({ label: msg('Add user'), icon: Plus }, () => addGrant(object, 'user')),
    button({ label: msg('Add group'), icon: Plus }, () => addGrant(object, 'holderGroup')),
  ];
  const privacy =
    object.isPrivate && notice('info', msg('This repository is private: only those listed here can see it.'));
  return html`${section({ title: msg('Who has access'), text: object.meaning, actions }, [
    privacy || nothing,
    view(object.grants, (grants) => grantTable(object, grants)),
  ])}
  ${section({ title: msg('Why does a user have access?'), text: msg('Shows every grant that reaches a user, and which one decides.') }, explainForm(object))}`;
}
