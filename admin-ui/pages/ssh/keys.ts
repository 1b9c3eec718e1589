import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { Plus, SquareTerminal } from 'lucide';
import type { SshKey, SshServer } from '../../../schemas/methods/ssh-keys.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { button } from '../../parts/buttons.ts';
import { formDialog } from '../../parts/dialog.ts';
import { textField } from '../../parts/fields.ts';
import { facts, section } from '../../parts/layout.ts';
import { notice } from '../../parts/states.ts';
import { actionsColumn, table } from '../../parts/table.ts';
import { view } from '../../parts/view.ts';
import {
  deleteKeyButton,
  fingerprintOf,
  keyName,
  publicKeyField,
  refusePrivateKey,
  timeColumns,
} from '../access/key-parts.ts';

type Key = Pick<SshKey, 'publicKey' | 'fingerprint'>;

const typeOf = ({ publicKey }: Key): string =>
  /^\S*(ed25519|ecdsa|rsa)/.exec(publicKey)?.[1]?.toUpperCase() ?? '';

function addKey(user: number): void {
  formDialog({
    title: msg('Add an SSH key'),
    fields: {
      publicKey: publicKeyField(),
      description: textField({ label: msg('Name'), hint: msg("If empty, the key's own comment is used.") }),
    },
    action: msg('Add key'),
    async submit(values) {
      refusePrivateKey(values.publicKey);
      await call('user.addSshKey', { user, ...values });
    },
  });
}

const keysSection = (user: number): TemplateResult =>
  section(
    {
      title: msg('SSH keys'),
      text: msg('With a key, git and hg clone and push over SSH, without a password.'),
      actions: button({ label: msg('New key'), icon: Plus }, () => addKey(user)),
    },
    view(source('user.listSshKeys', { user }, ['user.sshKey']), (keys) =>
      table<SshKey>(
        [
          { label: msg('Key'), cell: (key) => html`${keyName(key)}<br />${fingerprintOf(key)}` },
          ...timeColumns(),
          actionsColumn((key) =>
            deleteKeyButton(keyName(key), () => call('user.removeSshKey', { user, id: key.id })),
          ),
        ],
        keys,
        { icon: SquareTerminal, title: msg('No SSH keys yet') },
      ),
    ),
  );

const serverSection = ({ hostKeys }: SshServer): TemplateResult =>
  section(
    {
      title: msg("This server's fingerprint"),
      text: msg('The first time that you connect, ssh shows a fingerprint. Go on only if it is listed here.'),
    },
    facts(hostKeys.map((key) => [typeOf(key), fingerprintOf(key)])),
  );

export const sshKeysSection = (user: number): TemplateResult =>
  view(source('site.getSsh', {}), ({ server }) => [
    server
      ? nothing
      : notice(
          'warn',
          msg('SSH is off on this server. Keys will work once an administrator sets ssh_enabled.'),
        ),
    keysSection(user),
    server?.hostKeys.length ? serverSection(server) : nothing,
  ]);
