import { msg } from '@lit/localize';
import { html, type TemplateResult } from 'lit';
import type { Field } from '../../parts/fields.ts';
import { fieldError } from '../../parts/form.ts';
import { link, type Page } from '../../parts/layout.ts';
import { newPasswordField } from '../account/profile-fields.ts';
import { card } from '../sign-in/card.ts';

export const cardWithWayBack = (title: string, body: unknown): Page =>
  card(
    title,
    html`${body}
      <p class="account-links">${link('_admin/login', msg('Back to signing in'))}</p>`,
  );

export const withText = (text: string, body: unknown): TemplateResult =>
  html`<div class="stack">
    <p class="muted account-text">${text}</p>
    ${body}
  </div>`;

export const passwordFields = (label: string): Record<'password' | 'repeated', Field<string>> => ({
  password: newPasswordField(label, msg('At least 6 characters.')),
  repeated: newPasswordField(msg('Repeat it')),
});

export function requireSame(password: string, repeated: string): void {
  if (password !== repeated) throw fieldError('repeated', msg('The two passwords differ.'));
}
