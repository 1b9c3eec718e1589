import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { Plus, SquareTerminal } from 'lucide';
import type { SshKey, SshServer } from '../../../schemas/methods/ssh-keys.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { button } from '../../parts/buttons.ts';
import { confirm, formDialog } from '../../parts/dialog.ts';
import { areaField, textField } from '../../parts/fields.ts';
import { fieldError } from '../../parts/form.ts';
import { ago } from '../../parts/format.ts';
import { facts, section } from '../../parts/layout.ts';
import { notice } from '../../parts/states.ts';
import { actionsColumn, table } from '../../parts/table.ts';
import { view } from '../../parts/view.ts';

type Key = Pick<SshKey, 'publicKey' | 'fingerprint'>;

const typeOf = ({ publicKey }: Key): string =>
  /^\S*(ed25519|ecdsa|rsa)/.exec(publicKey)?.[1]?.toUpperCase() ?? '';
const fingerprintOf = ({ fingerprint }: Key): TemplateResult =>
  html`<code class="fingerprint">${fingerprint}</code>`;
const nameOf = ({ description, id }: SshKey): string => description || msg(str`Key ${id}`);

function addKey(user: number): void {
  formDialog({
    title: msg('Add an SSH key'),
    fields: {
      publicKey: areaField({
        secret: true,
        label: msg('Public key'),
        placeholder: 'ssh-ed25519 AAAA…',
        required: true,
        mono: true,
        rows: 5,
        hint: msg(
          'The content of a file such as ~/.ssh/id_ed25519.pub. If you have none, ssh-keygen -t ed25519 makes one.',
        ),
      }),
      description: textField({ label: msg('Name'), hint: msg("If empty, the key's own comment is used.") }),
    },
    action: msg('Add key'),
    async submit(values) {
      // The server would refuse it too, but it must not even travel there.
      if (/PRIVATE KEY|PuTTY-User-Key-File/.test(values.publicKey)) {
        const message = msg(
          'This is a private key, which must stay with you. Paste the file whose name ends in .pub.',
        );
        throw fieldError('publicKey', message);
      }
      await call('user.addSshKey', { user, ...values });
    },
  });
}

const deleteButton = (user: number, key: SshKey): TemplateResult =>
  button({ label: msg('Delete'), name: msg(str`Delete ${nameOf(key)}`), tone: 'quiet danger' }, () =>
    confirm({
      title: msg(str`Delete the key “${nameOf(key)}”?`),
      text: msg('Whatever uses it stops working at once.'),
      action: msg('Delete key'),
      run: () => call('user.removeSshKey', { user, id: key.id }),
    }),
  );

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
          { label: msg('Key'), cell: (key) => html`${nameOf(key)}<br />${fingerprintOf(key)}` },
          { label: msg('Added'), kind: 'tight', cell: ({ createdAt }) => ago(createdAt) },
          {
            label: msg('Last used'),
            kind: 'tight',
            cell: ({ lastSeenAt }) => (lastSeenAt === null ? msg('Never') : ago(lastSeenAt)),
          },
          actionsColumn((key) => deleteButton(user, key)),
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
    server ? serverSection(server) : nothing,
  ]);
