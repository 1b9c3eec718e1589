import { msg, str } from '@lit/localize';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { joinPath, leafOf, parentOf } from '../../../schemas/paths.ts';
import { href, navigate } from '../../data/location.ts';
import { call } from '../../data/rpc.ts';
import { session } from '../../data/session.ts';
import { act, actionButton, button } from '../../parts/buttons.ts';
import { confirm } from '../../parts/dialog.ts';
import { checkField, choicesOf, radioField, textField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { section } from '../../parts/layout.ts';
import { pickerField } from '../../parts/picker.ts';
import { lockButton } from '../../parts/repo/lock.ts';
import { suggestRepos } from '../../parts/suggestions.ts';
import { descriptionField, groupField, nameField, ownerField, privateField } from '../home/place-fields.ts';

export function generalSettings(repo: Repo): unknown {
  const save = form({
    fields: {
      description: descriptionField(repo.description),
      landingRev: textField({
        label: msg('Landing revision'),
        value: repo.landingRev,
        required: true,
        half: true,
        hint: msg('What pages show first: rev:tip for the newest, or branch:NAME, book:NAME or tag:NAME.'),
      }),
      owner: session().user?.admin ? ownerField(repo.owner) : undefined,
      private: privateField(repo.private),
      enableDownloads: checkField({ label: msg('Offer archives'), value: repo.enableDownloads }),
      enableStatistics: checkField({ label: msg('Show statistics'), value: repo.enableStatistics }),
    },
    action: msg('Save'),
    submit: (values) => call('repo.update', { repo: repo.id, ...values }),
    done: msg('Saved'),
  });
  const rename = form({
    fields: { group: groupField(parentOf(repo.name)), name: nameField(leafOf(repo.name)) },
    action: msg('Rename or move'),
    async submit(values) {
      const { name } = await call('repo.rename', {
        repo: repo.id,
        name: joinPath(values.group, values.name),
      });
      navigate(href(`${name}/settings`), { replace: true });
    },
    done: msg('Renamed'),
  });
  return [
    section({ title: msg('General') }, save),
    section(
      { title: msg('Name and place'), text: msg('The old URL keeps working, for git and hg too.') },
      rename,
    ),
  ];
}

export function lockingSettings(repo: Repo): unknown {
  const state = repo.lock ? msg(str`${repo.lock.username} holds the lock.`) : msg('Nobody holds the lock.');
  const automatic = form({
    fields: {
      enableLocking: checkField({
        label: msg('Lock on pull'),
        value: repo.enableLocking,
        hint: msg('A writer who pulls takes the lock, and releases it by pushing.'),
      }),
    },
    action: msg('Save'),
    submit: (values) => call('repo.update', { repo: repo.id, ...values }),
    done: msg('Saved'),
  });
  return [
    section({
      title: msg('Lock'),
      text: [state, ' ', msg('While it is held, nobody can pull and only the holder can push.')],
      actions: lockButton(repo),
    }),
    section({ title: msg('Automatic locking') }, automatic),
  ];
}

async function askToDelete({ id, name }: Repo): Promise<void> {
  const { items: forks } = await call('repo.listForks', { repo: id, limit: 1 });
  const fates = choicesOf({ detach: msg('Keep them, on their own'), delete: msg('Delete them too') });
  confirm({
    title: msg(str`Delete the repository ${name}?`),
    text: msg('It disappears for everyone. An administrator can restore it until it is erased.'),
    fields: {
      forks:
        forks.length > 0
          ? radioField({ label: msg('Its forks'), choices: fates, value: 'detach' })
          : undefined,
    },
    action: msg('Delete repository'),
    typeToConfirm: name,
    async run(values) {
      // Forks that this user cannot see are kept.
      await call('repo.delete', { repo: id, forks: values.forks ?? 'detach' });
      navigate(href(''));
    },
    done: msg(str`Deleted ${name}`),
  });
}

export function advancedSettings(repo: Repo): unknown {
  const origin = form({
    inline: true,
    fields: {
      forkOf: pickerField(suggestRepos, {
        label: msg('Fork of'),
        value: repo.forkOf ?? '',
        placeholder: msg('Not a fork'),
      }),
    },
    action: msg('Save'),
    submit: ({ forkOf }) => call('repo.update', { repo: repo.id, forkOf: forkOf || null }),
    done: msg('Saved'),
  });
  const refresh = actionButton(
    { label: msg('Read it again') },
    () => call('repo.refresh', { repo: repo.id }),
    msg('Done'),
  );
  const remove = button(
    { label: msg('Delete repository'), tone: 'danger' },
    () => void act(() => askToDelete(repo)),
  );
  return [
    section({ title: msg('Origin') }, origin),
    section({
      title: msg('Changed on disk?'),
      text: msg("Forgets what is cached of the repository's history."),
      actions: refresh,
    }),
    section({
      title: msg('Delete this repository'),
      text: msg('An administrator can restore it.'),
      actions: remove,
      danger: true,
    }),
  ];
}
