import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { customElement, property, state } from 'lit/decorators.js';
import { call, type Params, type Result } from '../../data/rpc.ts';
import { button } from '../../parts/buttons.ts';
import { textField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { fullName } from '../../parts/format.ts';
import { badge, facts } from '../../parts/layout.ts';
import { LightElement } from '../../parts/light-element.ts';
import { showDialog } from '../../parts/modal.ts';
import { serverText } from '../../parts/states.ts';

type Trial = Pick<Params<'signIn.test'>, 'method' | 'values'>;
type Outcome = Result<'signIn.test'>;

const report = ({ works, notes, account }: Outcome): TemplateResult =>
  html`<p>${works ? badge(msg('It works'), 'good') : badge(msg('It does not work'), 'bad')}</p>
    <ul class="test-notes">
      ${notes.map((note) => html`<li>${serverText(note)}</li>`)}
    </ul>
    ${
      account &&
      facts([
        [msg('User name'), account.username],
        [msg('Name'), fullName(account)],
        [msg('E-mail address'), account.email],
        [msg('Groups there'), account.outsideGroups.join(', ')],
        [msg('User groups here'), account.userGroups.join(', ')],
        [msg('Administrator'), account.admin ? msg('Yes') : msg('No')],
      ])
    }`;

@customElement('method-test')
export class MethodTest extends LightElement {
  @property({ attribute: false }) accessor trial!: Trial;
  @property({ attribute: false }) accessor close!: () => void;
  @state() private accessor outcome: Outcome | undefined;

  override render(): TemplateResult {
    const takesPassword = this.trial.method !== 'container' && this.trial.method !== 'oidc';
    const username = textField({
      label: msg('User name'),
      half: true,
      hint: msg('Empty to try only the connection.'),
    });
    const password = textField({
      label: msg('Password'),
      half: true,
      type: 'password',
      autocomplete: 'new-password',
    });
    return html`<p>${msg('Nothing is saved, and no account is made or changed.')}</p>
      ${form({
        fields: {
          username: takesPassword ? username : undefined,
          password: takesPassword ? password : undefined,
        },
        action: msg('Test'),
        extra: button({ label: msg('Done') }, this.close),
        submit: async (credentials) => {
          this.outcome = undefined;
          this.outcome = await call('signIn.test', { ...this.trial, ...credentials });
        },
      })}
      <div class="stack" role="status">${this.outcome ? report(this.outcome) : nothing}</div>`;
  }
}

export const testMethod = (trial: Trial): void =>
  showDialog(
    msg('Test these settings'),
    (close) => html`<method-test class="stack" .trial=${trial} .close=${close}></method-test>`,
  );
