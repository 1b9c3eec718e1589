import { msg, str } from '@lit/localize';
import { html, type TemplateResult } from 'lit';
import { Plus } from 'lucide';
import type { ApiKey } from '../../../schemas/methods/api-keys.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { button } from '../../parts/buttons.ts';
import { copyBlock } from '../../parts/copy.ts';
import { confirm, formDialog } from '../../parts/dialog.ts';
import { type Choices, selectField, textField } from '../../parts/fields.ts';
import { ago } from '../../parts/format.ts';
import { badge, section } from '../../parts/layout.ts';
import { showDialog } from '../../parts/modal.ts';
import { notice } from '../../parts/states.ts';
import { actionsColumn, table } from '../../parts/table.ts';
import { view } from '../../parts/view.ts';

const DAY_SECONDS = 86_400;

const showKey = ({ key }: { key: string }): void =>
  showDialog(
    msg('Your new API key'),
    (close) =>
      html`${notice('warn', msg('Copy it now. This page will not show it again.'))}
        ${copyBlock(key, msg('the key'))}
        <div>${button({ label: msg('Done'), tone: 'primary' }, close)}</div>`,
  );

function addKey(user: number): void {
  const lifetimes: Choices<string> = [
    ['', msg('Never')],
    ['3600', msg('In an hour')],
    [`${DAY_SECONDS}`, msg('In a day')],
    [`${30 * DAY_SECONDS}`, msg('In 30 days')],
    [`${365 * DAY_SECONDS}`, msg('In a year')],
  ];
  formDialog({
    title: msg('New API key'),
    fields: {
      description: textField({ label: msg('What it is for'), placeholder: msg('Build server') }),
      lifetime: selectField({ label: msg('Expires'), choices: lifetimes }),
    },
    action: msg('Create key'),
    submit: ({ description, lifetime }) =>
      call('user.addApiKey', { user, description, lifetimeSeconds: Number(lifetime) || undefined }).then(
        showKey,
      ),
  });
}

const nameOf = ({ main, description, id }: ApiKey): string =>
  main ? msg('Main key') : description || msg(str`Key ${id}`);

function keyAction(user: number, key: ApiKey): TemplateResult {
  const text = msg('Whatever uses it stops working at once.');
  if (key.main)
    return button({ label: msg('Replace'), name: msg('Replace the main key'), tone: 'quiet' }, () =>
      confirm({
        title: msg('Replace the main key?'),
        text,
        action: msg('Replace key'),
        run: () => call('user.resetApiKey', { user }).then(showKey),
      }),
    );
  return button({ label: msg('Delete'), name: msg(str`Delete ${nameOf(key)}`), tone: 'quiet danger' }, () =>
    confirm({
      title: msg(str`Delete the key “${nameOf(key)}”?`),
      text,
      action: msg('Delete key'),
      run: () => call('user.removeApiKey', { user, id: key.id }),
    }),
  );
}

function expiry({ expiresAt }: ApiKey): unknown {
  if (expiresAt === null) return msg('Never');
  return expiresAt < Date.now() ? badge(msg('Expired'), 'bad') : ago(expiresAt);
}

export const apiKeysSection = (user: number): TemplateResult =>
  section(
    {
      title: msg('API keys'),
      text: msg(
        'A key calls the API with all the rights of its user, and works as a password for git and hg.',
      ),
      actions: button({ label: msg('New key'), icon: Plus }, () => addKey(user)),
    },
    view(source('user.listApiKeys', { user }, ['user.key']), (keys) =>
      table<ApiKey>(
        [
          { label: msg('Key'), cell: nameOf },
          { label: msg('Created'), kind: 'tight', cell: ({ createdAt }) => ago(createdAt) },
          { label: msg('Expires'), kind: 'tight', cell: expiry },
          actionsColumn((key) => keyAction(user, key)),
        ],
        keys,
        { title: msg('No keys') },
      ),
    ),
  );
