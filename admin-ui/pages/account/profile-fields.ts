import { msg } from '@lit/localize';
import type { User } from '../../../schemas/methods/users.ts';
import { type Field, textField } from '../../parts/fields.ts';

export const profileFields = (
  user?: User,
): Record<'username' | 'email' | 'firstName' | 'lastName', Field<string>> => ({
  username: textField({
    label: msg('User name'),
    value: user?.username,
    required: true,
    half: true,
    autofocus: !user,
  }),
  email: textField({ label: msg('E-mail address'), value: user?.email, required: true, half: true }),
  firstName: textField({ label: msg('First name'), value: user?.firstName, half: true }),
  lastName: textField({ label: msg('Last name'), value: user?.lastName, half: true }),
});

export const newPasswordField = (label: string, hint?: string, required = true): Field<string> =>
  textField({ label, hint, required, type: 'password', autocomplete: 'new-password' });
