// What the pages of API keys, SSH keys and deploy keys share.
import { msg, str } from '@lit/localize';
import { html, type TemplateResult } from 'lit';
import type { KeyAccess, KeyFacts } from '../../../schemas/methods/api-keys.ts';
import { button } from '../../parts/buttons.ts';
import { copyBlock } from '../../parts/copy.ts';
import { areaField, type Choices, type Field, selectField } from '../../parts/fields.ts';
import { fieldError } from '../../parts/form.ts';
import { ago } from '../../parts/format.ts';
import { badge } from '../../parts/layout.ts';
import { confirm } from '../../parts/dialog.ts';
import { showMessage } from '../../parts/modal.ts';
import { notice } from '../../parts/states.ts';
import type { Column } from '../../parts/table.ts';

const DAY_SECONDS = 86_400;

export const keyName = ({ description, id }: Pick<KeyFacts, 'id' | 'description'>): string =>
  description || msg(str`Key ${id}`);

export const accessNames = (): Record<KeyAccess, string> => ({
  read: msg('Read'),
  status: msg('Read, and report build results'),
  write: msg('Read and write'),
});

export function showKey(title: string, key: string, advice?: unknown): void {
  showMessage(title, [
    notice('warn', msg('Copy it now. This page will not show it again.')),
    copyBlock(key, msg('the key')),
    advice,
  ]);
}

export function lifetimeField(): Field<number | undefined> {
  const choices: Choices<string> = [
    ['', msg('Never')],
    ['3600', msg('In an hour')],
    [`${DAY_SECONDS}`, msg('In a day')],
    [`${30 * DAY_SECONDS}`, msg('In 30 days')],
    [`${365 * DAY_SECONDS}`, msg('In a year')],
  ];
  const field = selectField({ label: msg('Expires'), choices });
  return { ...field, read: (data, name) => Number(field.read(data, name)) || undefined };
}

export const publicKeyField = (): Field<string> =>
  areaField({
    secret: true,
    label: msg('Public key'),
    placeholder: 'ssh-ed25519 AAAA…',
    required: true,
    mono: true,
    rows: 5,
    hint: msg(
      'The content of a file such as ~/.ssh/id_ed25519.pub. If you have none, ssh-keygen -t ed25519 makes one.',
    ),
  });

/** The server would refuse it too, but it must not even travel there. */
export function refusePrivateKey(text: string): void {
  if (!/PRIVATE KEY|PuTTY-User-Key-File/.test(text)) return;
  throw fieldError(
    'publicKey',
    msg('This is a private key, which must stay with you. Paste the file whose name ends in .pub.'),
  );
}

export const fingerprintOf = ({ fingerprint }: { fingerprint: string | null }): TemplateResult =>
  html`<code class="fingerprint">${fingerprint}</code>`;

export const deleteKeyButton = (name: string, run: () => Promise<unknown>): TemplateResult =>
  button({ label: msg('Delete'), name: msg(str`Delete ${name}`), tone: 'quiet danger' }, () =>
    confirm({
      title: msg(str`Delete the key “${name}”?`),
      text: msg('Whatever uses it stops working at once.'),
      action: msg('Delete key'),
      run,
    }),
  );

export const lastUseColumn = (): Column<Pick<KeyFacts, 'lastSeenAt' | 'lastSeenFrom'>> => ({
  label: msg('Last used'),
  kind: 'tight',
  cell: ({ lastSeenAt, lastSeenFrom }) =>
    lastSeenAt === null
      ? msg('Never')
      : html`<div>${ago(lastSeenAt)}<br /><span class="muted">${lastSeenFrom}</span></div>`,
});

function expiry({ expiresAt }: KeyFacts): unknown {
  if (expiresAt === null) return msg('Never');
  return expiresAt < Date.now() ? badge(msg('Expired'), 'bad') : ago(expiresAt);
}

export const timeColumns = (): Column<KeyFacts>[] => [
  { label: msg('Added'), kind: 'tight', cell: ({ createdAt }) => ago(createdAt) },
  { label: msg('Expires'), kind: 'tight', cell: expiry },
  lastUseColumn(),
];
