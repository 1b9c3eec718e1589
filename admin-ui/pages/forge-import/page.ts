import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { Import } from 'lucide';
import type { ForgeImport } from '../../../schemas/methods/forge.ts';
import { changeQuery, href, queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { checkField, linesField, textField } from '../../parts/fields.ts';
import { fieldError, form } from '../../parts/form.ts';
import { ago } from '../../parts/format.ts';
import { type Page, page, section } from '../../parts/layout.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { pickerField } from '../../parts/picker.ts';
import { suggestRepoGroups } from '../../parts/suggestions.ts';
import { importBadges, importReport } from './report.ts';

function pairOf(line: string): [login: string, username: string] {
  const [, login, username] = /^([^=]+)=([^=]+)$/.exec(line) ?? [];
  if (login && username) return [login, username];
  throw fieldError('users', msg('Each line must read login=username.'));
}

const importForm = (): TemplateResult =>
  form({
    fields: {
      url: textField({
        label: msg('URL of the forge'),
        required: true,
        half: true,
        placeholder: 'https://github.com',
      }),
      owner: textField({ label: msg('Organisation or user'), required: true, half: true }),
      token: textField({
        label: msg('Token'),
        type: 'password',
        secret: true,
        required: true,
        half: true,
        hint: msg('Of one of its owners. It is forgotten when the import ends.'),
      }),
      into: pickerField(suggestRepoGroups('write'), {
        label: msg('Into the group'),
        half: true,
        placeholder: msg('One of the same name'),
      }),
      only: { ...linesField({ label: msg('Only these repositories'), placeholder: msg('All') }), half: true },
      users: {
        ...linesField({
          label: msg('Accounts here'),
          placeholder: 'login=username',
          hint: msg(
            'Otherwise an account here is taken only if both its name and its e-mail address are the same.',
          ),
        }),
        half: true,
      },
      trustNames: checkField({
        label: msg('Match accounts by name alone'),
        hint: msg("Whoever has that name here gets the person's private repositories."),
      }),
      dryRun: checkField({
        label: msg('Dry run'),
        value: true,
        hint: msg('Only reports what would happen.'),
      }),
    },
    action: msg('Start'),
    async submit({ into, only, users, ...rest }) {
      const { id } = await call('forge.import', {
        ...rest,
        into: into || undefined,
        only: only.length > 0 ? only : undefined,
        users: Object.fromEntries(users.map(pairOf)),
        enforceFileLocks: true,
      });
      changeQuery({ import: id, 'repos-after': undefined });
    },
  });

const earlierImports = (): TemplateResult =>
  pagedList<ForgeImport>({
    source: (paging) => ({
      ...source('forge.listImports', paging),
      pollMs: ({ items }) => (items.some(({ state }) => state === 'running') ? 1000 : undefined),
    }),
    columns: [
      { label: msg('State'), kind: 'tight', cell: importBadges },
      {
        label: msg('From'),
        kind: 'main',
        cell: ({ id, url, owner }) =>
          html`<a href=${href('_admin/import', { import: id })}>${url}/${owner}</a>`,
      },
      { label: msg('Created'), kind: 'tight', cell: ({ createdAt }) => ago(createdAt) },
    ],
    empty: { icon: Import, title: msg('No imports yet') },
  });

/** The form stays above the report, so that a dry run can be followed by the real one. */
export function forgeImportPage(): Page {
  const id = Number(queryValue('import'));
  const text = msg(
    'Brings an organisation over from Gitea, Forgejo or GitHub. Repeat it to catch up, until you switch.',
  );
  return page(msg('Import'), { text }, [
    section({ title: msg('New import') }, importForm()),
    id > 0 ? importReport(id) : nothing,
    section({ title: msg('Imports') }, earlierImports()),
  ]);
}
