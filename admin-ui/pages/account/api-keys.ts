import { msg } from '@lit/localize';
import { html, type TemplateResult } from 'lit';
import { Plus } from 'lucide';
import type { ApiKey } from '../../../schemas/methods/api-keys.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { button } from '../../parts/buttons.ts';
import { confirm, formDialog } from '../../parts/dialog.ts';
import { choicesOf, type Field, linesField, selectField, textField } from '../../parts/fields.ts';
import { section } from '../../parts/layout.ts';
import { actionsColumn, table } from '../../parts/table.ts';
import { view } from '../../parts/view.ts';
import {
  accessNames,
  deleteKeyButton,
  keyName,
  lifetimeField,
  showKey,
  timeColumns,
} from '../access/key-parts.ts';

const showApiKey = ({ key }: { key: string }): void => showKey(msg('Your new API key'), key);

function addKey(user: number): void {
  const reposField = linesField({
    label: msg('Only in these repositories and groups'),
    placeholder: 'team/site',
    hint: msg('One a line; a group stands for all that is in it. If empty, in all that the user can reach.'),
  });
  formDialog({
    title: msg('New API key'),
    fields: {
      description: textField({ label: msg('What it is for'), placeholder: msg('Build server') }),
      access: selectField({
        label: msg('What it may do'),
        choices: choicesOf({ all: msg('All that its user may'), ...accessNames() }),
        hint: msg('A limited key works only in repositories. It cannot create, administer or make keys.'),
      }),
      repos: undefined as Field<string[]> | undefined,
      lifetimeSeconds: lifetimeField(),
    },
    adapt: ({ access }) => ({ repos: access === 'all' ? undefined : reposField }),
    action: msg('Create key'),
    async submit({ access, repos, ...rest }) {
      const scope = access === 'all' ? {} : { access, repos: repos?.length ? repos : undefined };
      showApiKey(await call('user.addApiKey', { user, ...rest, ...scope }));
    },
  });
}

const nameOf = (key: ApiKey): string => (key.main ? msg('Main key') : keyName(key));

function scopeOf({ access, repos }: ApiKey): unknown {
  if (access === null) return msg('All that its user may');
  const where =
    repos === null ? msg('In all repositories') : repos.join(', ') || msg('Its repositories are gone');
  return html`<div>${accessNames()[access]}<br /><span class="muted">${where}</span></div>`;
}

function keyAction(user: number, key: ApiKey): TemplateResult {
  if (key.main)
    return button({ label: msg('Replace'), name: msg('Replace the main key'), tone: 'quiet' }, () =>
      confirm({
        title: msg('Replace the main key?'),
        text: msg('Whatever uses it stops working at once.'),
        action: msg('Replace key'),
        run: () => call('user.resetApiKey', { user }).then(showApiKey),
      }),
    );
  return deleteKeyButton(nameOf(key), () => call('user.removeApiKey', { user, id: key.id }));
}

export const apiKeysSection = (user: number): TemplateResult =>
  section(
    {
      title: msg('API keys'),
      text: msg(
        'A key calls the API as its user, and works as a password for git and hg. Limit those that you give to machines.',
      ),
      actions: button({ label: msg('New key'), icon: Plus }, () => addKey(user)),
    },
    view(source('user.listApiKeys', { user }, ['user.key']), (keys) =>
      table<ApiKey>(
        [
          { label: msg('Key'), cell: nameOf },
          { label: msg('What it may do'), cell: scopeOf },
          ...timeColumns(),
          actionsColumn((key) => keyAction(user, key)),
        ],
        keys,
        { title: msg('No keys') },
      ),
    ),
  );
