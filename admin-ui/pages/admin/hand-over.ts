import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import type { Belonging } from '../../../schemas/methods/hand-over.ts';
import type { User } from '../../../schemas/methods/users.ts';
import { href, navigate } from '../../data/location.ts';
import { type Source, source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { session } from '../../data/session.ts';
import { button, linkButton } from '../../parts/buttons.ts';
import { confirm } from '../../parts/dialog.ts';
import { choicesOf, selectField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { formatCount } from '../../parts/format.ts';
import { badge, link, section } from '../../parts/layout.ts';
import { showDialog } from '../../parts/modal.ts';
import { kindNames } from '../../parts/names.ts';
import { pickerField } from '../../parts/picker.ts';
import { emptyState, notice } from '../../parts/states.ts';
import { suggestUsers } from '../../parts/suggestions.ts';
import { toast } from '../../parts/toast.ts';
import { view } from '../../parts/view.ts';

type Kind = Belonging['kind'];

const kindTitles = (): Record<Kind, string> => ({
  ...kindNames(),
  deletedRepo: msg('Deleted repositories'),
  gist: msg('Public gists'),
  privateGist: msg('Private gists'),
  pullRequest: msg('Open pull requests'),
  review: msg('Reviews that they are asked for'),
  webhook: msg('Webhooks'),
  hook: msg('Hooks'),
  remote: msg('Remotes'),
  mirror: msg('Push mirrors'),
  deployKey: msg('Deploy keys'),
  lock: msg('Locked repositories'),
  fileLock: msg('Locked files'),
});

function adviceOn(kind: Kind): string | undefined {
  if (kind === 'lock' || kind === 'fileLock') return msg('These are released.');
  if (kind === 'privateGist') return msg('Their new owner can read them. Delete those that nobody should.');
  const goesOn = ['webhook', 'hook', 'remote', 'mirror', 'deployKey'].includes(kind);
  return goesOn
    ? msg('These keep working. Check where they lead, and replace secrets that the user knows.')
    : undefined;
}

const belongingsOf = (user: User): Source<Belonging[]> =>
  source('user.listBelongings', { user: user.id }, ['user.', 'repo.', 'repoGroup.', 'userGroup.', 'gist.']);

const byKind = (all: Belonging[]): [Kind, string, Belonging[]][] =>
  choicesOf(kindTitles())
    .map(([kind, title]): [Kind, string, Belonging[]] => [
      kind,
      title,
      all.filter((each) => each.kind === kind),
    ])
    .filter(([, , items]) => items.length > 0);

const counts = (all: Belonging[]): TemplateResult[] =>
  byKind(all).map(([, title, items]) => html`${title}: ${formatCount(items.length)}<br />`);

const listOf = (items: Belonging[]): TemplateResult =>
  html`<ul class="belongings">
    ${items.map(
      ({ name, repo, page }) =>
        html`<li>
          ${link(page, name)}
          <div class="muted">${repo}</div>
        </li>`,
    )}
  </ul>`;

function handOverForm(user: User, all: Belonging[]): TemplateResult {
  const isOwn = user.id === session().user?.id;
  const choices = choicesOf({
    deactivate: msg('Deactivate it'),
    delete: msg('Delete it'),
    keep: msg('Keep it as it is'),
  });
  return form({
    fields: {
      to: pickerField(suggestUsers, { label: msg('Hand it all to'), required: true, half: true }),
      account: isOwn ? undefined : selectField({ label: msg('The account'), choices, half: true }),
    },
    action: msg('Hand over'),
    async submit({ to, account }, ask) {
      const isDeleted = account === 'delete';
      await ask({
        title: msg(str`Hand all that belongs to ${user.username} to ${to}?`),
        text: [
          counts(all),
          isDeleted ? msg('The account is then deleted, which cannot be undone.') : nothing,
        ],
        action: isDeleted ? msg('Hand over and delete') : msg('Hand it over'),
      });
      const { left } = await call('user.handOver', { user: user.id, to, account });
      if (isDeleted) navigate(href('_admin/users'));
      if (left.length === 0) return toast(msg('Handed over'));
      const why = msg(str`These stay under the old name, since ${to} cannot read their repositories.`);
      showDialog(msg('Not all was handed over'), () => [notice('warn', why), listOf(left)]);
    },
  });
}

function deleteButton(user: User, all: Belonging[]): TemplateResult {
  const passing = all.filter(({ kind }) => kind !== 'pullRequest' && kind !== 'review');
  return button({ label: msg('Delete user'), tone: 'danger' }, () =>
    confirm({
      title: msg(str`Delete the user ${user.username}?`),
      text: [
        msg('Their keys, grants and memberships go too. This cannot be undone; making them inactive can.'),
        passing.length > 0 ? html`<br />${msg('These pass to you:')}<br />${counts(passing)}` : nothing,
      ],
      typeToConfirm: user.username,
      action: msg('Delete user'),
      run: () => call('user.delete', { user: user.id }).then(() => navigate(href('_admin/users'))),
      done: msg(str`Deleted ${user.username}`),
    }),
  );
}

export const deleteUserSection = (user: User): TemplateResult =>
  view(belongingsOf(user), (all) => {
    const ownsObjects = all.some(({ kind }) => kind in kindNames());
    const handOver = linkButton(
      { label: msg('See what is theirs') },
      href(`_admin/users/${user.id}/edit/hand_over`),
    );
    return section({
      title: msg('Delete this user'),
      text: ownsObjects
        ? msg('What they own needs a new owner first.')
        : msg('Their comments, votes and journal entries keep their name.'),
      actions: [all.length > 0 ? handOver : nothing, ownsObjects ? nothing : deleteButton(user, all)],
      danger: true,
    });
  });

export const handOverPage = (user: User): TemplateResult =>
  view(belongingsOf(user), (all) => {
    if (all.length === 0) return emptyState({ title: msg(str`Nothing belongs to ${user.username}`) });
    const head = {
      title: msg('When someone leaves'),
      text: msg('Their comments, votes and journal entries keep their name.'),
    };
    return html`<div class="stack">
      ${section(head, handOverForm(user, all))}
      ${byKind(all).map(([kind, title, items]) =>
        section({ title, text: adviceOn(kind), actions: badge(formatCount(items.length)) }, listOf(items)),
      )}
    </div>`;
  });
