import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { Plus, Tags } from 'lucide';
import type { ExtraField, Repo } from '../../../schemas/methods/repos.ts';
import { partOf, type Source, source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { session } from '../../data/session.ts';
import { button } from '../../parts/buttons.ts';
import { confirm, dialogSpec, editDialog } from '../../parts/dialog.ts';
import { areaField, textField } from '../../parts/fields.ts';
import { fieldError } from '../../parts/form.ts';
import { section } from '../../parts/layout.ts';
import { about } from '../../parts/repo/frame.ts';
import { notice } from '../../parts/states.ts';
import { actionsColumn, table } from '../../parts/table.ts';

const freshField = (repo: Repo, field?: ExtraField): Source<ExtraField | undefined> =>
  partOf(source('repo.get', { repo: repo.id }, about(repo, 'repo.updated')), ({ fields }) =>
    fields.find(({ key }) => key === field?.key),
  );

const editField = (repo: Repo, opened?: ExtraField): void =>
  editDialog(opened, freshField(repo, opened), (field) =>
    dialogSpec({
      title: field ? msg(str`Field ${field.key}`) : msg('New field'),
      fields: {
        key: field
          ? undefined
          : textField({
              label: msg('Key'),
              required: true,
              hint: msg('Its name in the API: 3 or more letters, digits, _ or -.'),
            }),
        label: textField({ label: msg('Label'), value: field?.label }),
        description: textField({ label: msg('Description'), value: field?.description }),
        value: areaField({ label: msg('Value'), value: field?.value, rows: 2 }),
      },
      action: field ? msg('Save') : msg('Add field'),
      async save({ label, ...rest }, _ask, { key = field!.key }) {
        if (!field && repo.fields.some((other) => other.key === key))
          throw fieldError('key', msg('A field has this key already.'));
        await call('repo.setField', { ...rest, repo: repo.id, key, label: label === '' ? key : label });
      },
    }),
  );

export function fieldSettings(repo: Repo): TemplateResult {
  const actions = (field: ExtraField): unknown => [
    button({ label: msg('Edit'), name: msg(str`Edit ${field.key}`), tone: 'quiet' }, () =>
      editField(repo, field),
    ),
    button({ label: msg('Delete'), name: msg(str`Delete ${field.key}`), tone: 'quiet danger' }, () =>
      confirm({
        title: msg(str`Delete the field ${field.key}?`),
        text: msg('Its value is lost.'),
        action: msg('Delete field'),
        run: () => call('repo.removeField', { repo: repo.id, key: field.key }),
      }),
    ),
  ];
  return section(
    {
      title: msg('Extra fields'),
      text: msg('Your own facts about the repository, for its summary and for scripts.'),
      actions: button({ label: msg('New field'), icon: Plus }, () => editField(repo)),
    },
    [
      session().site.showFields
        ? nothing
        : notice('info', msg('The site settings hide extra fields from the summary.')),
      table<ExtraField>(
        [
          {
            label: msg('Label'),
            cell: ({ label, description }) => html`${label}<span class="hint one-line">${description}</span>`,
          },
          { label: msg('Key'), cell: ({ key }) => html`<code>${key}</code>` },
          { label: msg('Value'), kind: 'main', cell: ({ value }) => value },
          actionsColumn(actions),
        ],
        repo.fields,
        { icon: Tags, title: msg('No extra fields') },
      ),
    ],
  );
}
