import { msg } from '@lit/localize';
import type { TemplateResult } from 'lit';
import type { OwnRights, Right } from '../../../schemas/permissions.ts';
import { choicesOf, type Field, radioField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { showMessage } from '../../parts/modal.ts';
import { rightNames } from '../../parts/names.ts';
import { notice, serverText } from '../../parts/states.ts';
import { toast } from '../../parts/toast.ts';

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
  save: (rights: OwnRights) => Promise<{ warning?: string | undefined }>,
): TemplateResult {
  const field = (right: Right): Field<boolean | undefined> => rightField(rightNames()[right], rights[right]);
  return form({
    fields: {
      createRepo: field('createRepo'),
      fork: field('fork'),
      createUserGroup: field('createUserGroup'),
    },
    action: msg('Save rights'),
    async save(changed) {
      const { warning } = await save({ ...(await load()).rights, ...changed });
      if (warning) showMessage(msg('Saved, but it has no effect'), notice('warn', serverText(warning)));
      else toast(msg('Saved'));
    },
  });
}
