import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { KeyRound, Plus } from 'lucide';
import type { DeployKey } from '../../../schemas/methods/deploy-keys.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { button } from '../../parts/buttons.ts';
import { copyBlock } from '../../parts/copy.ts';
import { formDialog } from '../../parts/dialog.ts';
import { choicesOf, type Field, radioField, selectField, textField } from '../../parts/fields.ts';
import { section } from '../../parts/layout.ts';
import { cloneUrl } from '../../parts/repo/clone-url.ts';
import { actionsColumn, table } from '../../parts/table.ts';
import { view } from '../../parts/view.ts';
import {
  accessNames,
  deleteKeyButton,
  fingerprintOf,
  keyName,
  lifetimeField,
  publicKeyField,
  refusePrivateKey,
  showKey,
  timeColumns,
} from '../access/key-parts.ts';

function showToken(repo: Repo, token: string): void {
  const advice = html`<p>${msg('git and hg take it as the password, with any user name:')}</p>
    ${copyBlock(cloneUrl(repo, 'name', 'deploy'), msg('the clone URL'))}`;
  showKey(msg('Your new deploy key'), token, advice);
}

function addKey(repo: Repo): void {
  formDialog({
    title: msg('New deploy key'),
    fields: {
      description: textField({ label: msg('What it is for'), placeholder: msg('Build server') }),
      kind: radioField({
        label: msg('Kind'),
        value: 'token',
        choices: choicesOf({ token: msg('Token, for HTTP'), ssh: msg('SSH key') }),
      }),
      publicKey: undefined as Field<string> | undefined,
      access: selectField({ label: msg('What it may do'), choices: choicesOf(accessNames()) }),
      lifetimeSeconds: lifetimeField(),
    },
    adapt: ({ kind }) => ({ publicKey: kind === 'ssh' ? publicKeyField() : undefined }),
    action: msg('Add key'),
    async submit({ kind, ...values }) {
      if (kind === 'ssh') refusePrivateKey(values.publicKey!);
      const { key } = await call('repo.addDeployKey', { repo: repo.id, ...values });
      if (key !== null) showToken(repo, key);
    },
  });
}

const nameCell = (key: DeployKey): TemplateResult =>
  html`<div>
    ${keyName(key)}<br /><span class="muted">${msg(str`${key.name}, set up by ${key.setUpBy}`)}</span>
    ${key.fingerprint === null ? nothing : html`<br />${fingerprintOf(key)}`}
  </div>`;

export const deployKeySettings = (repo: Repo): TemplateResult =>
  section(
    {
      title: msg('Deploy keys'),
      text: msg('A deploy key lets a machine into this repository alone. It needs no account.'),
      actions: button({ label: msg('New key'), icon: Plus }, () => addKey(repo)),
    },
    view(source('repo.listDeployKeys', { repo: repo.id }, ['repo.deployKey']), (keys) =>
      table<DeployKey>(
        [
          { label: msg('Key'), cell: nameCell },
          { label: msg('What it may do'), cell: ({ access }) => accessNames()[access] },
          ...timeColumns(),
          actionsColumn((key) =>
            deleteKeyButton(keyName(key), () => call('repo.removeDeployKey', { repo: repo.id, id: key.id })),
          ),
        ],
        keys,
        { icon: KeyRound, title: msg('No deploy keys yet') },
      ),
    ),
  );
