import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { href } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { renewingSession, session } from '../../data/session.ts';
import { actionButton, button, linkButton } from '../../parts/buttons.ts';
import { copyBlock } from '../../parts/copy.ts';
import { formDialog } from '../../parts/dialog.ts';
import { form } from '../../parts/form.ts';
import { formatTime } from '../../parts/format.ts';
import { badge, facts, section } from '../../parts/layout.ts';
import { showDialog } from '../../parts/modal.ts';
import { notice } from '../../parts/states.ts';
import { view } from '../../parts/view.ts';
import { codeField } from './code-field.ts';
import { passkeysSection } from './passkeys.ts';
import {
  confirmRemoval,
  ownPasswordField,
  proofField,
  proofFrom,
  showRecoveryCodes,
  type SecondFactorState,
} from './proof.ts';
import { usePasskey } from './webauthn.ts';

async function setUp({ passkeyCount }: SecondFactorState): Promise<void> {
  const [{ secret, uri }, { qrCode }] = await Promise.all([
    call('secondFactor.prepare', {}),
    import('./qr-code.ts'),
  ]);
  showDialog(
    msg('Set up an authenticator app'),
    (close) =>
      html`<p>${msg('Scan this with an authenticator app, or type the key into it.')}</p>
        ${qrCode(uri, msg('QR code of the key'))} ${copyBlock(secret, msg('the key'))}
        ${form({
          fields: {
            code: { ...codeField(msg('The six digits that the app shows.')), half: true },
            password: { ...ownPasswordField(), half: true },
          },
          action: msg('Switch on'),
          extra: button({ label: msg('Cancel') }, close),
          async submit(values) {
            const passkey = passkeyCount > 0 ? await usePasskey() : undefined;
            const enabled = await renewingSession(() =>
              call('secondFactor.enable', { ...values, secret, passkey }),
            );
            close();
            showRecoveryCodes(enabled);
          },
        })}`,
  );
}

const renewCodes = (state: SecondFactorState): void =>
  formDialog({
    title: msg('Replace your recovery codes?'),
    text: msg('The old ones stop working.'),
    fields: { code: proofField(state) },
    action: msg('Replace codes'),
    submit: async ({ code }) =>
      showRecoveryCodes(await call('secondFactor.renewRecoveryCodes', await proofFrom(code))),
  });

const switchOff = (state: SecondFactorState, user: number): void =>
  confirmRemoval(state, user, {
    title: msg('Switch the second factor off?'),
    text: msg('The app and all passkeys are removed. The password alone will sign in.'),
    action: msg('Switch off'),
    run: (proof) => call('secondFactor.disable', { user, ...proof }),
  });

const removeApp = (state: SecondFactorState, user: number): void =>
  confirmRemoval(state, user, {
    title: msg('Remove the authenticator app?'),
    text: state.passkeyCount > 0 ? msg('It stops working at once.') : msg('The password alone will sign in.'),
    action: msg('Remove app'),
    run: (proof) => call('secondFactor.disable', { user, onlyApp: true, ...proof }),
  });

const keyAdvice = (): TemplateResult =>
  notice(
    'info',
    msg('Where git, hg or a script asks for your password, give an API key.'),
    linkButton({ label: msg('Your API keys') }, href('_admin/my_account/api_keys')),
  );

function whenOff({ available }: SecondFactorState, isOwn: boolean): unknown {
  if (!available)
    return notice(
      'info',
      msg('This account signs in through another system. A second factor is set up there.'),
    );
  if (!isOwn) return html`<p>${msg('Only the user can set it up.')}</p>`;
  if (session().needsSecondFactor)
    return notice('warn', msg('This server demands a second factor. Add a passkey or an app to go on.'));
  return html`<p>${msg('Once it is on, git, hg and scripts need an API key in place of your password.')}</p>`;
}

function appSection(state: SecondFactorState, user: number): TemplateResult {
  const isOwn = user === session().user?.id;
  const actions = state.hasApp
    ? [
        badge(msg('On'), 'good'),
        button({ label: msg('Remove'), name: msg('Remove the app'), tone: 'danger' }, () =>
          removeApp(state, user),
        ),
      ]
    : isOwn
      ? actionButton({ label: msg('Set up') }, () => setUp(state))
      : badge(msg('Off'));
  return section({
    title: msg('Authenticator app'),
    text: msg('It shows a new code of six digits twice a minute.'),
    actions,
  });
}

function overviewSection(state: SecondFactorState, user: number): TemplateResult {
  const { enabledAt, recoveryCodesLeft, available } = state;
  const isOwn = user === session().user?.id;
  const body =
    enabledAt === null
      ? whenOff(state, isOwn)
      : html`${facts([
            [msg('Switched on'), formatTime(enabledAt)],
            [msg('Recovery codes left'), recoveryCodesLeft],
          ])}
          <div class="row">
            ${isOwn ? button({ label: msg('New recovery codes') }, () => renewCodes(state)) : nothing}
            ${button({ label: msg('Switch off'), tone: 'danger' }, () => switchOff(state, user))}
          </div>`;
  return section(
    {
      title: msg('Second factor'),
      text: msg('Signing in takes a passkey, or a code from an app, as well as the password.'),
      actions: enabledAt === null ? (available ? badge(msg('Off')) : nothing) : badge(msg('On'), 'good'),
    },
    html`<div class="stack">
      ${body} ${isOwn && session().needsKey && session().admitted ? keyAdvice() : nothing}
    </div>`,
  );
}

export const secondFactorSection = (user: number): TemplateResult =>
  view(
    source('secondFactor.get', { user }, ['user.secondFactor', 'user.recovery', 'user.passkey', 'user.app']),
    (state) =>
      html`<div class="stack">
        ${overviewSection(state, user)}
        ${state.available ? [passkeysSection(state, user), appSection(state, user)] : nothing}
      </div>`,
  );
