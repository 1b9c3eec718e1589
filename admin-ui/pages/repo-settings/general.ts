import { msg, str } from '@lit/localize';
import type { TemplateResult } from 'lit';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { DEFAULT_USERNAME } from '../../../schemas/paths.ts';
import { NO_LANDING_REV } from '../../../schemas/revisions.ts';
import { href, navigate } from '../../data/location.ts';
import { partOf } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { session } from '../../data/session.ts';
import { suggestBranches, suggestRefs } from '../../parts/changesets/rev-picker.ts';
import { checkField, type Field } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { section } from '../../parts/layout.ts';
import { worded } from '../../parts/names.ts';
import { pickerField } from '../../parts/picker.ts';
import { lockButton } from '../../parts/repo/lock.ts';
import { objectFormatField, publishingField } from '../../parts/repo/trait-fields.ts';
import { refreshed } from '../../parts/view.ts';
import { guardedRepo, isEveryone } from '../access/grants.ts';
import { ownDescription } from '../home/description.ts';
import { descriptionField, ownerField, privateField, renameForm } from '../home/place-fields.ts';

/** `isClosed` says that everyone's level is none. Making it private sets that, and making it public does not undo it. */
function generalForm(repo: Repo, isClosed: boolean): TemplateResult {
  const openField = checkField({
    label: msg('Let everyone read it'),
    hint: msg(
      "Everyone's level is none, so without this it stays hidden from all who have no access of their own.",
    ),
  });
  return form({
    fields: {
      description: descriptionField(ownDescription(repo)),
      defaultBranch: pickerField(
        suggestBranches(() => repo.id),
        {
          label: msg('Default branch'),
          value: repo.defaultBranch ?? '',
          half: true,
          hint: worded(
            repo,
            msg('Clones, pages and search start here.'),
            msg('Pages and search start here.'),
          ),
        },
      ),
      landingRev: pickerField(
        suggestRefs(() => repo.id, { forAddress: true }),
        {
          label: msg('Landing revision'),
          value: repo.landingRev === NO_LANDING_REV ? '' : repo.landingRev,
          placeholder: msg('The default branch'),
          half: true,
          hint: msg('Pages and search start here instead, such as at tag:v1.0.'),
        },
      ),
      objectFormat: repo.objectFormat && !repo.tip ? objectFormatField(repo.objectFormat) : undefined,
      owner: session().user?.admin ? ownerField(repo.owner) : undefined,
      private: privateField(repo.private),
      open: undefined as Field<boolean> | undefined,
      publishing: repo.publishing === undefined ? undefined : publishingField(repo),
      enableDownloads: checkField({ label: msg('Offer archives'), value: repo.enableDownloads }),
      enableStatistics: checkField({ label: msg('Show statistics'), value: repo.enableStatistics }),
    },
    adapt: (values) => ({ open: isClosed && !values.private ? openField : undefined }),
    action: msg('Save'),
    async save({ open, landingRev: typed, ...changed }) {
      const landingRev =
        typed === undefined || /^\w+:/.test(typed) ? typed : typed ? `rev:${typed}` : NO_LANDING_REV;
      await call('repo.update', { repo: repo.id, ...changed, landingRev });
      if (open) await call('repo.grant', { repo: repo.id, user: DEFAULT_USERNAME, level: 'read' });
    },
    done: msg('Saved'),
  });
}

export function generalSettings(repo: Repo): unknown {
  const isClosed = partOf(guardedRepo(repo).grants, (grants) =>
    grants.some((grant) => isEveryone(grant) && grant.level === 'none'),
  );
  const save = refreshed(repo.private, isClosed, (closed) => generalForm(repo, closed));
  const rename = renameForm(repo.name, 'write', async (wanted) => {
    const { name } = await call('repo.rename', { repo: repo.id, name: wanted });
    navigate(href(`${name}/settings`), { replace: true });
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
    save: (changed) => call('repo.update', { repo: repo.id, ...changed }),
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
