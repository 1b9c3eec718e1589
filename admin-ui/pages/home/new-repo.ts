import { msg, str } from '@lit/localize';
import { html } from 'lit';
import type { ObjectFormat } from '../../../schemas/history.ts';
import type { Creation } from '../../../schemas/methods/forks.ts';
import { joinPath } from '../../../schemas/paths.ts';
import { href, navigate } from '../../data/location.ts';
import { call } from '../../data/rpc.ts';
import { session } from '../../data/session.ts';
import { linkButton } from '../../parts/buttons.ts';
import { type Field, radioField, textField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { followJob } from '../../parts/jobs.ts';
import { type Page, pageHeader } from '../../parts/layout.ts';
import { showDialog } from '../../parts/modal.ts';
import { systemNames } from '../../parts/names.ts';
import { redirect } from '../../parts/redirect.ts';
import { trustedHostKey } from '../../parts/repo/ssh-remote.ts';
import { objectFormatField, publishingField } from '../../parts/repo/trait-fields.ts';
import {
  copyPermissionsField,
  descriptionField,
  groupField,
  nameField,
  prepareGroup,
  privateField,
  withParentGroup,
} from './place-fields.ts';

export const remoteUrlField = (label: string, value?: string, required = false): Field<string> =>
  textField({
    label,
    value,
    required,
    secret: true,
    placeholder: 'https://example.com/project',
    hint: msg(
      'A Git or Mercurial URL, also with ssh://; or, into Mercurial, svn:// or svn+https://. A user:password@ in it is stored encrypted and never shown.',
    ),
  });

/** Shows progress in a dialog, so that the form behind it keeps what was typed if the job fails. */
export function followCreation({ jobId }: Creation, name: string): void {
  const open = html`<div>
    ${linkButton({ label: msg('Go to the repository'), tone: 'primary' }, href(name))}
  </div>`;
  showDialog(msg(str`Creating ${name}`), () =>
    followJob(jobId, ({ warnings }) => (warnings.length > 0 ? open : redirect(href(name)).content)),
  );
}

function newRepoForm(parent: string): unknown {
  const { repoTypes, newRepo } = session().site;
  return form({
    fields: {
      group: groupField(parent),
      name: nameField(),
      type: radioField({
        label: msg('System'),
        choices: repoTypes.map((type) => [type, systemNames()[type]]),
        value: newRepo.type,
      }),
      description: descriptionField(),
      url: remoteUrlField(msg('Import from (optional)')),
      objectFormat: undefined as Field<ObjectFormat> | undefined,
      publishing: undefined as Field<boolean> | undefined,
      private: privateField(newRepo.private),
      copyPermissions: copyPermissionsField(msg("Start with the group's permissions")),
    },
    action: msg('Create repository'),
    adapt: ({ url, type }) => ({
      // What takes a password to read is unlikely to be meant for everyone.
      private: privateField(newRepo.private || /^[^/]*\/\/[^/]+@/.test(url)),
      objectFormat: type === 'git' && !url ? objectFormatField(newRepo.objectFormat) : undefined,
      publishing: type === 'hg' && !url ? publishingField({}) : undefined,
    }),
    async submit({ group, url, ...rest }, ask) {
      const hostKey = await trustedHostKey(url, ask);
      const copyPermissions = (await prepareGroup(ask, group)).mustCopy || rest.copyPermissions;
      const wanted = { ...rest, copyPermissions, enforceFileLocks: true, name: joinPath(group, rest.name) };
      if (url)
        followCreation(await call('repo.import', { ...wanted, url, hostKey, wait: false }), wanted.name);
      else navigate(href((await call('repo.create', wanted)).name));
    },
  });
}

export const newRepoPage = (): Page => ({
  title: msg('New repository'),
  content: html`<div class="narrow">
    ${pageHeader(msg('New repository'))}
    <div class="section">${withParentGroup(newRepoForm)}</div>
  </div>`,
});
