import { msg } from '@lit/localize';
import { queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { session } from '../../data/session.ts';
import { areaField, checkField, type Field, textField } from '../../parts/fields.ts';
import { pickerField } from '../../parts/picker.ts';
import { suggestRepoGroups, suggestUsers } from '../../parts/suggestions.ts';
import { view } from '../../parts/view.ts';

export const groupField = (value: string, level: 'write' | 'admin' = 'write'): Field<string> =>
  pickerField(suggestRepoGroups(level), {
    label: msg('Group'),
    value,
    placeholder: msg('Top level'),
    half: true,
  });

export const nameField = (value = ''): Field<string> =>
  textField({ label: msg('Name'), value, required: true, half: true, autofocus: value === '' });

export const descriptionField = (value = ''): Field<string> =>
  areaField({
    label: msg('Description'),
    value,
    rows: 2,
    hint: session().site.showMetaLabels && msg('Tags such as [featured] or [lang => C] show as labels.'),
  });

export const privateField = (value: boolean): Field<boolean> =>
  checkField({
    label: msg('Private'),
    value,
    hint: msg('Only its owner, administrators and those given access can see it.'),
  });

/** Draws `content` with the name of the group that `parent_group` in the address gives by id. */
export function withParentGroup(content: (group: string) => unknown): unknown {
  const id = Number(queryValue('parent_group'));
  return id > 0 ? view(source('repoGroup.get', { repoGroup: id }), ({ name }) => content(name)) : content('');
}

export const ownerField = (value: string): Field<string> =>
  pickerField(suggestUsers, { label: msg('Owner'), value, required: true, half: true });
