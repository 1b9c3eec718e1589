import { msg, str } from '@lit/localize';
import type { TemplateResult } from 'lit';
import type { SignInSetting } from '../../../schemas/methods/sign-in.ts';
import { call } from '../../data/rpc.ts';
import { button } from '../../parts/buttons.ts';
import { checkField, choicesOf, type Field, selectField, textField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import type { Look, MethodLook } from './method-looks.ts';

export type Values = Record<string, string | boolean>;

function fieldFor(
  { value, fixed, isSet }: SignInSetting,
  { control, wide, ...look }: Look,
): Field<string | boolean> {
  const hint = fixed ? msg('Fixed by the ini file or an environment variable.') : look.hint;
  const basics = { ...look, hint, disabled: fixed, half: !wide };
  if (isSet !== undefined) {
    const placeholder = isSet ? msg('Stored; leave empty to keep it') : undefined;
    return textField({ ...basics, type: 'password', autocomplete: 'new-password', placeholder });
  }
  if (control === 'flag') return checkField({ ...basics, value: value === 'true' });
  return control
    ? selectField({ ...basics, value, choices: choicesOf(control) })
    : textField({ ...basics, value });
}

/** `test` gets the values as they stand in the form, saved or not. */
export function settingsForm(
  looks: MethodLook['settings'],
  all: SignInSetting[],
  test?: (values: Values) => void,
): TemplateResult {
  const fields: Record<string, Field<string | boolean>> = {};
  const editable: SignInSetting[] = [];
  for (const [name, look] of Object.entries(looks)) {
    const setting = all.find((each) => each.name === name)!;
    fields[name] = fieldFor(setting, look);
    if (!setting.fixed) editable.push(setting);
    if (setting.isSet && !setting.fixed)
      fields[`forget_${name}`] = checkField({ label: msg(str`Forget the stored “${look.label}”`) });
  }

  function changesIn(entered: Values): Values {
    const isKept = ({ name, isSet }: SignInSetting): boolean =>
      isSet !== undefined && entered[name] === '' && !entered[`forget_${name}`];
    return Object.fromEntries(
      editable.filter((setting) => !isKept(setting)).map(({ name }) => [name, entered[name]!]),
    );
  }

  function startTest({ currentTarget }: Event): void {
    const data = new FormData((currentTarget as HTMLButtonElement).form!);
    test?.(
      changesIn(
        Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, field.read(data, name)])),
      ),
    );
  }

  return form({
    fields,
    action: msg('Save'),
    extra: test && button({ label: msg('Test these settings') }, startTest),
    save(changed, _ask, entered) {
      // The server asks for a password again when its destination changes, so one that is shown is always sent.
      const isSent = ([name]: [string, unknown]): boolean =>
        name in changed || editable.some((setting) => setting.name === name && setting.isSet !== undefined);
      const values = Object.fromEntries(Object.entries(changesIn(entered)).filter(isSent));
      return call('signIn.updateSettings', { values });
    },
    done: msg('Saved'),
  });
}
