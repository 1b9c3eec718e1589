import { msg } from '@lit/localize';
import { html, nothing } from 'lit';
import { source } from '../../data/query.ts';
import { link } from '../../parts/layout.ts';
import { view } from '../../parts/view.ts';

/** Below the sign-in form. */
export const accountLinks = (): unknown =>
  view(source('account.getOptions', {}), ({ registration, localPasswords }) =>
    !localPasswords
      ? nothing
      : html`<p class="account-links">
          ${link('_admin/password_reset', msg('Forgot your password?'))}
          ${registration === 'off' ? nothing : link('_admin/register', msg('Create an account'))}
        </p>`,
  );
