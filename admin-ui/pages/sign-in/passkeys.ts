import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { Fingerprint, Plus } from 'lucide';
import type { Passkey } from '../../../schemas/methods/passkeys.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { renewingSession, session } from '../../data/session.ts';
import { button } from '../../parts/buttons.ts';
import { formDialog } from '../../parts/dialog.ts';
import { textField } from '../../parts/fields.ts';
import { ago } from '../../parts/format.ts';
import { section } from '../../parts/layout.ts';
import { notice } from '../../parts/states.ts';
import { actionsColumn, table } from '../../parts/table.ts';
import { view } from '../../parts/view.ts';
import { keyName, lastUseColumn } from '../access/key-parts.ts';
import {
  confirmRemoval,
  ownPasswordField,
  proofField,
  proofFrom,
  showRecoveryCodes,
  type SecondFactorState,
} from './proof.ts';
import { canUsePasskeys, createPasskey } from './webauthn.ts';

function add(state: SecondFactorState): void {
  const isFirst = state.enabledAt === null;
  formDialog({
    title: msg('Add a passkey'),
    text: isFirst && msg('Once it is on, git, hg and scripts need an API key in place of your password.'),
    fields: {
      description: textField({ label: msg('Name'), placeholder: msg('Work laptop'), autofocus: true }),
      password: isFirst ? ownPasswordField() : undefined,
      code: isFirst ? undefined : proofField(state),
    },
    action: msg('Add passkey'),
    async submit({ description, password, code }) {
      const { options } = await call('passkey.prepare', isFirst ? { password } : await proofFrom(code));
      const passkey = await createPasskey(options);
      const added = await renewingSession(() => call('passkey.add', { passkey, description }));
      if (added.recoveryCodes.length > 0) showRecoveryCodes(added);
    },
  });
}

function removeButton(state: SecondFactorState, user: number, passkey: Passkey): TemplateResult {
  const name = keyName(passkey);
  const isLast = !state.hasApp && state.passkeyCount === 1;
  return button({ label: msg('Remove'), name: msg(str`Remove ${name}`), tone: 'quiet danger' }, () =>
    confirmRemoval(state, user, {
      title: msg(str`Remove the passkey “${name}”?`),
      text: isLast ? msg('The password alone will sign in.') : msg('It stops working at once.'),
      action: msg('Remove passkey'),
      run: (proof) => call('passkey.remove', { user, id: passkey.id, ...proof }),
    }),
  );
}

export function passkeysSection(state: SecondFactorState, user: number): TemplateResult {
  const isOwn = user === session().user?.id;
  const nameCell = (passkey: Passkey): TemplateResult =>
    html`<div>${keyName(passkey)}<br /><span class="muted">${passkey.host}</span></div>`;
  return section(
    {
      title: msg('Passkeys'),
      text: msg(
        'A security key, or the lock of your phone or computer. With a local account it also signs in without the password.',
      ),
      actions:
        isOwn && canUsePasskeys()
          ? button({ label: msg('New passkey'), icon: Plus }, () => add(state))
          : nothing,
    },
    html`<div class="stack">
      ${isOwn && !canUsePasskeys() ? notice('info', msg('Browsers offer passkeys only at a host name over HTTPS, or at localhost.')) : nothing}
      ${view(source('passkey.list', { user }, ['user.passkey', 'user.secondFactor']), (passkeys) =>
        table<Passkey>(
          [
            { label: msg('Passkey'), cell: nameCell },
            { label: msg('Added'), kind: 'tight', cell: ({ createdAt }) => ago(createdAt) },
            lastUseColumn(),
            actionsColumn((passkey) => removeButton(state, user, passkey)),
          ],
          passkeys,
          { icon: Fingerprint, title: msg('No passkeys yet') },
        ),
      )}
    </div>`,
  );
}
