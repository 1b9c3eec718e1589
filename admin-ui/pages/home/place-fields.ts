import { msg, str } from '@lit/localize';
import type { TemplateResult } from 'lit';
import { AppError } from '../../../schemas/errors.ts';
import type { RepoGroup } from '../../../schemas/methods/repo-groups.ts';
import { joinPath, leafOf, parentOf } from '../../../schemas/paths.ts';
import { queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { session } from '../../data/session.ts';
import { areaField, checkField, type Field, textField } from '../../parts/fields.ts';
import { type Ask, form } from '../../parts/form.ts';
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

export const copyPermissionsField = (label: string): Field<boolean> =>
  checkField({ label, hint: msg('In a group that is closed to everyone, it always does.') });

/** The group of that name, or else its closest ancestor, as far as the user can see them. */
async function nearestGroup(name: string): Promise<RepoGroup | undefined> {
  if (name === '') return undefined;
  try {
    return await call('repoGroup.get', { repoGroup: name });
  } catch (error) {
    if (!(error instanceof AppError && error.code === 'not_found')) throw error;
    return nearestGroup(parentOf(name));
  }
}

/**
 * Makes a missing group, but asks first, since a slip of the keyboard would make one too. `mustCopy` says that the group is
 * closed and passes nothing down, so that something new in it would be open to everyone.
 */
export async function prepareGroup(ask: Ask, name: string): Promise<{ mustCopy: boolean }> {
  const nearest = await nearestGroup(name);
  const mustCopy = nearest !== undefined && nearest.closed && !nearest.inherit;
  const missing = name
    .split('/')
    .filter(Boolean)
    .slice(nearest?.name.split('/').length ?? 0);
  if (missing.length === 0) return { mustCopy };
  await ask({
    title: msg(str`Create the group ${name} too?`),
    text: msg('There is no group of that name yet.'),
    action: msg('Create it'),
  });
  // The first one that is made passes its access down to the others.
  const first = joinPath(nearest?.name ?? '', missing[0]!);
  await call('repoGroup.create', { name: first, inherit: true, copyPermissions: mustCopy });
  if (missing.length > 1) await call('repoGroup.create', { name, inherit: true });
  return { mustCopy: false };
}

/** For a repository or a group. `rename` gets its new full name. */
export const renameForm = (
  name: string,
  level: 'write' | 'admin',
  rename: (name: string) => Promise<void>,
): TemplateResult =>
  form({
    fields: { group: groupField(parentOf(name), level), name: nameField(leafOf(name)) },
    action: msg('Rename or move'),
    async submit(values, ask) {
      if (values.group !== parentOf(name)) await prepareGroup(ask, values.group);
      await rename(joinPath(values.group, values.name));
    },
    done: msg('Renamed'),
  });

/** Draws `content` with the name of the group that `parent_group` in the address gives by id. */
export function withParentGroup(content: (group: string) => unknown): unknown {
  const id = Number(queryValue('parent_group'));
  return id > 0 ? view(source('repoGroup.get', { repoGroup: id }), ({ name }) => content(name)) : content('');
}

export const ownerField = (value: string): Field<string> =>
  pickerField(suggestUsers, { label: msg('Owner'), value, required: true, half: true });
