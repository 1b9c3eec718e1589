import { msg } from '@lit/localize';
import type { TemplateResult } from 'lit';
import type { OwnRights, Right } from '../../../schemas/permissions.ts';
import { choicesOf, type Field, radioField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { rightNames } from '../../parts/names.ts';

/** Yes, no, or undefined to inherit. */
function rightField(label: string, value: boolean | undefined): Field<boolean | undefined> {
  const choices = choicesOf({ undefined: msg('Inherit'), true: msg('Yes'), false: msg('No') });
  const field = radioField({ label, choices, value: `${value}` });
  return {
    ...field,
    read: (data, name) => ({ undefined, true: true, false: false })[field.read(data, name)],
  };
}

/** The server takes the rights only as a whole, so `load` reads those that the form leaves alone. */
export function ownRightsForm(
  rights: OwnRights,
  load: () => Promise<{ rights: OwnRights }>,
  save: (rights: OwnRights) => Promise<unknown>,
): TemplateResult {
  const field = (right: Right): Field<boolean | undefined> => rightField(rightNames()[right], rights[right]);
  return form({
    fields: {
      createRepo: field('createRepo'),
      fork: field('fork'),
      createUserGroup: field('createUserGroup'),
    },
    action: msg('Save rights'),
    save: async (changed) => save({ ...(await load()).rights, ...changed }),
    done: msg('Saved'),
  });
}
