import { msg } from '@lit/localize';
import { type Field, textField } from '../../parts/fields.ts';

export const codeField = (
  hint = msg('Six digits from your authenticator app, or a recovery code.'),
  required = true,
): Field<string> =>
  textField({
    label: msg('Code'),
    hint,
    required,
    autofocus: true,
    mono: true,
    autocomplete: 'one-time-code',
  });
