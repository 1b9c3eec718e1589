import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { href } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { call, type Result } from '../../data/rpc.ts';
import { renewingSession, session } from '../../data/session.ts';
import { actionButton, button, linkButton } from '../../parts/buttons.ts';
import { copyBlock } from '../../parts/copy.ts';
import { confirm, formDialog } from '../../parts/dialog.ts';
import { textField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { formatTime } from '../../parts/format.ts';
import { badge, facts, section } from '../../parts/layout.ts';
import { showDialog } from '../../parts/modal.ts';
import { notice } from '../../parts/states.ts';
import { view } from '../../parts/view.ts';
import { codeField } from './code-field.ts';

type Standing = Result<'secondFactor.get'>;

const showRecoveryCodes = ({ recoveryCodes }: { recoveryCodes: string[] }): void =>
  showDialog(
    msg('Your recovery codes'),
    (close) =>
      html`${notice('warn', msg('Keep them apart from your phone. Each signs you in once, and they are not shown again.'))}
        ${copyBlock(recoveryCodes.join('\n'), msg('the recovery codes'))}
        <div>${button({ label: msg('Done'), tone: 'primary' }, close)}</div>`,
  );

async function setUp(): Promise<void> {
  const [{ secret, uri }, { qrCode }] = await Promise.all([
    call('secondFactor.prepare', {}),
    import('./qr-code.ts'),
  ]);
  showDialog(
    msg('Set up a second factor'),
    (close) =>
      html`<p>${msg('Scan this with an authenticator app, or type the key into it.')}</p>
        ${qrCode(uri, msg('QR code of the key'))} ${copyBlock(secret, msg('the key'))}
        ${form({
          fields: {
            code: { ...codeField(msg('The six digits that the app shows.')), half: true },
            password: textField({
              label: msg('Your password'),
              type: 'password',
              required: true,
              half: true,
              autocomplete: 'current-password',
            }),
          },
          action: msg('Switch on'),
          extra: button({ label: msg('Cancel') }, close),
          async submit(values) {
            const enabled = await renewingSession(() => call('secondFactor.enable', { ...values, secret }));
            close();
            showRecoveryCodes(enabled);
          },
        })}`,
  );
}

const renewCodes = (): void =>
  formDialog({
    title: msg('Replace your recovery codes?'),
    text: msg('The old ones stop working.'),
    fields: { code: codeField() },
    action: msg('Replace codes'),
    submit: (values) => call('secondFactor.renewRecoveryCodes', values).then(showRecoveryCodes),
  });

function switchOff(user: number, isOwn: boolean): void {
  const question = {
    title: msg('Switch the second factor off?'),
    action: msg('Switch off'),
    done: msg('Switched off'),
  };
  if (isOwn)
    formDialog({
      ...question,
      text: msg('Your password alone will sign you in.'),
      danger: true,
      fields: { code: codeField() },
      submit: (values) => call('secondFactor.disable', values),
    });
  else
    confirm({
      ...question,
      text: msg('Their password alone will sign them in. Make sure that it is really they who ask.'),
      run: () => call('secondFactor.disable', { user }),
    });
}

const keyAdvice = (): TemplateResult =>
  notice(
    'info',
    msg('Where git, hg or a script asks for your password, give an API key.'),
    linkButton({ label: msg('Your API keys') }, href('_admin/my_account/api_keys')),
  );

function whenOff({ available }: Standing, isOwn: boolean): unknown {
  if (!available)
    return notice(
      'info',
      msg('This account signs in through another system. A second factor is set up there.'),
    );
  if (!isOwn) return html`<p>${msg('Only the user can set it up.')}</p>`;
  return html`<p>${msg('Once it is on, git, hg and scripts need an API key in place of your password.')}</p>
    <div>${actionButton({ label: msg('Set up'), tone: 'primary' }, setUp)}</div>`;
}

function standingOf(standing: Standing, user: number): TemplateResult {
  const { enabledAt, recoveryCodesLeft, available } = standing;
  const isOwn = user === session().user?.id;
  const body =
    enabledAt === null
      ? whenOff(standing, isOwn)
      : html`${facts([
            [msg('Switched on'), formatTime(enabledAt)],
            [msg('Recovery codes left'), recoveryCodesLeft],
          ])}
          <div class="row">
            ${isOwn ? button({ label: msg('New recovery codes') }, renewCodes) : nothing}
            ${button({ label: msg('Switch off'), tone: 'danger' }, () => switchOff(user, isOwn))}
          </div>`;
  return section(
    {
      title: msg('Second factor'),
      text: msg('Signing in takes a code from an authenticator app as well as the password.'),
      actions: enabledAt === null ? (available ? badge(msg('Off')) : nothing) : badge(msg('On'), 'good'),
    },
    html`<div class="stack">${body} ${isOwn && session().needsKey ? keyAdvice() : nothing}</div>`,
  );
}

export const secondFactorSection = (user: number): TemplateResult =>
  view(source('secondFactor.get', { user }, ['user.secondFactor', 'user.recovery']), (standing) =>
    standingOf(standing, user),
  );
