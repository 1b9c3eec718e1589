import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { customElement, property, state } from 'lit/decorators.js';
import { keyed } from 'lit/directives/keyed.js';
import { Fingerprint, LogIn } from 'lucide';
import { AppError } from '../../../schemas/errors.ts';
import { href, queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { call, type Params, type Result } from '../../data/rpc.ts';
import { signIn, signInWithPasskey } from '../../data/session.ts';
import { actionButton, button } from '../../parts/buttons.ts';
import { checkField, textField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { LightElement } from '../../parts/light-element.ts';
import { errorNotice, notice } from '../../parts/states.ts';
import { view } from '../../parts/view.ts';
import { accountLinks } from './account-links.ts';
import { codeField } from './code-field.ts';
import { canUsePasskeys, usePasskey } from './webauthn.ts';

type Credentials = Params<'session.signIn'>;

@customElement('sign-in-form')
export class SignInForm extends LightElement {
  @property({ attribute: false }) accessor options!: Result<'signIn.getOptions'>;
  /** A right password that waits for the second factor. */
  @state() private accessor accepted: Credentials | undefined;
  #hasPasskey = false;

  override render(): unknown {
    if (this.accepted) return keyed('code', this.#codeStep(this.accepted));
    const { takesPassword, takesPasskey, singleSignOn, refusal } = this.options;
    const hasNoWay = !takesPassword && singleSignOn === null && refusal === null;
    return html`${refusal === null ? nothing : errorNotice(new AppError('forbidden', refusal))}
    ${singleSignOn === null ? nothing : this.#singleSignOnButton(singleSignOn)}
    ${singleSignOn !== null && takesPassword ? html`<p class="or muted">${msg('or')}</p>` : nothing}
    ${takesPassword ? [this.#passwordStep(), takesPasskey && canUsePasskeys() ? this.#passkeyButton() : nothing, accountLinks()] : nothing}
    ${hasNoWay ? notice('info', msg('A web server signs people in to this site, and it named nobody.')) : nothing}`;
  }

  get #remembers(): boolean {
    return this.querySelector('[name=remember]:checked') !== null;
  }

  #passkeyButton(): TemplateResult {
    return actionButton({ label: msg('Sign in with a passkey'), icon: Fingerprint }, async () =>
      signInWithPasskey({ passkey: await usePasskey(), remember: this.#remembers }),
    );
  }

  /** A button and not a form, since the Content Security Policy lets no form be submitted. */
  #singleSignOnButton(provider: string): TemplateResult {
    return button({ label: msg(str`Sign in with ${provider}`), icon: LogIn }, () => {
      const remember = this.#remembers ? 1 : undefined;
      location.assign(href('_admin/oidc/start', { came_from: queryValue('came_from'), remember }));
    });
  }

  #passwordStep(): TemplateResult {
    return form({
      fields: {
        username: textField({
          label: msg('User name or e-mail address'),
          required: true,
          autofocus: true,
          autocomplete: 'username',
        }),
        password: textField({
          label: msg('Password'),
          type: 'password',
          required: true,
          autocomplete: 'current-password',
        }),
        remember: checkField({ label: msg('Remember me') }),
      },
      action: msg('Sign in'),
      submit: (credentials) =>
        signIn(credentials).catch(async (error: unknown) => {
          if (!(error instanceof AppError && error.details.field === 'code')) throw error;
          const { username, password } = credentials;
          this.#hasPasskey =
            canUsePasskeys() && (await call('passkey.challenge', { username, password })).count > 0;
          this.accepted = credentials;
        }),
    });
  }

  #codeStep(credentials: Credentials): unknown {
    const { username, password } = credentials;
    const passkeyButton = actionButton(
      { label: msg('Use a passkey'), icon: Fingerprint, tone: 'primary' },
      async () => signIn({ ...credentials, passkey: await usePasskey({ username, password }) }),
    );
    return [
      this.#hasPasskey ? [passkeyButton, html`<p class="or muted">${msg('or')}</p>`] : nothing,
      form({
        fields: { code: codeField() },
        action: msg('Verify'),
        extra: button({ label: msg('Back') }, () => (this.accepted = undefined)),
        submit: ({ code }) => signIn({ ...credentials, code }),
      }),
    ];
  }

  /** The fields come after the page, too late for its own `autofocus`. */
  protected override updated(): void {
    setTimeout(() => {
      if (!this.contains(document.activeElement)) this.querySelector<HTMLElement>('[autofocus]')?.focus();
    });
  }
}

export const signInForm = (): TemplateResult =>
  view(
    source('signIn.getOptions', { attempt: queryValue('attempt')?.slice(0, 100) }),
    (options) => html`<sign-in-form class="stack" .options=${options}></sign-in-form>`,
  );
