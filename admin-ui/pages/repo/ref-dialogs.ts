import { msg, str } from '@lit/localize';
import type { RefKind } from '../../../schemas/browse.ts';
import type { Ref } from '../../../schemas/methods/refs.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { parseRev } from '../../../schemas/revisions.ts';
import { call } from '../../data/rpc.ts';
import { suggestRefs } from '../../parts/changesets/rev-picker.ts';
import { confirm, formDialog } from '../../parts/dialog.ts';
import { areaField, textField } from '../../parts/fields.ts';
import { shortHash } from '../../parts/format.ts';
import { showHookOutput } from '../../parts/modal.ts';
import { worded } from '../../parts/names.ts';
import { pickerField } from '../../parts/picker.ts';

/** A topic is made and ended with hg. */
type Kind = Exclude<RefKind, 'topic'>;

export const newRefLabels = (): Record<Kind, string> => ({
  branch: msg('New branch'),
  tag: msg('New tag'),
  bookmark: msg('New bookmark'),
});

export function askToCreate(repo: Repo, kind: Kind): void {
  const inMercurial = {
    branch: msg(
      'A named branch starts with a commit, and stays in the history for good. A bookmark does not.',
    ),
    tag: msg('This adds a commit to the default branch.'),
    bookmark: undefined,
  };
  formDialog({
    title: newRefLabels()[kind],
    text: worded(repo, undefined, inMercurial[kind]),
    fields: {
      name: textField({ label: msg('Name'), required: true }),
      rev: pickerField(
        suggestRefs(() => repo.id),
        {
          label: msg('From'),
          placeholder: repo.defaultBranch ?? '',
          hint: msg('The default branch if empty.'),
        },
      ),
      message: kind === 'tag' ? areaField({ label: msg('Message (optional)'), rows: 2 }) : undefined,
    },
    action: { branch: msg('Create branch'), tag: msg('Create tag'), bookmark: msg('Create bookmark') }[kind],
    submit: async ({ rev, ...rest }) =>
      showHookOutput(
        (await call('ref.create', { ...rest, repo: repo.id, kind, rev: rev || undefined })).output,
      ),
    done: msg('Created'),
  });
}

export const isClosedInstead = (repo: Repo, { kind }: Ref): boolean =>
  repo.type === 'hg' && kind === 'branch';

export function askToDelete(repo: Repo, ref: Ref): void {
  const { kind, name, changeset } = ref;
  if (kind === 'topic') return;
  const ahead = ref.divergence?.ahead;
  const closing = {
    title: msg(str`Close the branch ${name}?`),
    text: msg('Mercurial never deletes a named branch. A commit closes it, and another one opens it again.'),
    action: msg('Close branch'),
    done: msg('Closed'),
  };
  const deleting = {
    title: msg(str`Delete ${name}?`),
    text: [
      msg(str`It points at ${shortHash(changeset.id)}.`),
      ' ',
      ahead && repo.type === 'git'
        ? msg(str`Commits that the default branch lacks, and that may be lost: ${ahead}.`)
        : '',
    ],
    action: { branch: msg('Delete branch'), tag: msg('Delete tag'), bookmark: msg('Delete bookmark') }[kind],
    done: msg(str`Deleted ${name}`),
  };
  const params = { repo: repo.id, kind, name: parseRev(ref.rev).name, changeset: changeset.id };
  confirm({
    ...(isClosedInstead(repo, ref) ? closing : deleting),
    run: async () => showHookOutput((await call('ref.delete', params)).output),
  });
}
