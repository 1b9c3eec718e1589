import { msg, str } from '@lit/localize';
import type { TemplateResult } from 'lit';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { href, navigate } from '../../data/location.ts';
import { call } from '../../data/rpc.ts';
import { act, actionButton, button } from '../../parts/buttons.ts';
import { confirm } from '../../parts/dialog.ts';
import { choicesOf, radioField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { section } from '../../parts/layout.ts';
import { pickerField } from '../../parts/picker.ts';
import { suggestRepos } from '../../parts/suggestions.ts';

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

function archiveSection({ id: repo, name, archived }: Repo): TemplateResult {
  const text = msg(
    'An archived repository is read-only, and left out of the usual lists. This can be undone.',
  );
  const action = msg('Archive repository');
  const archive = (): void =>
    confirm({
      title: msg(str`Archive ${name}?`),
      text,
      action,
      run: () => call('repo.update', { repo, archived: true }),
    });
  const actions = archived
    ? actionButton(
        { label: msg('Unarchive repository') },
        () => call('repo.update', { repo, archived: false }),
        msg('Done'),
      )
    : button({ label: action }, archive);
  return section({ title: archived ? msg('Archived') : msg('Archive this repository'), text, actions });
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
    save: ({ forkOf }) => call('repo.update', { repo: repo.id, forkOf: forkOf === '' ? null : forkOf }),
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
    archiveSection(repo),
    section({
      title: msg('Delete this repository'),
      text: msg('An administrator can restore it.'),
      actions: remove,
      danger: true,
    }),
  ];
}
