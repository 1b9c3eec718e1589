import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { LockKeyhole, Search } from 'lucide';
import type { Amount, UnusedFile } from '../../../schemas/methods/large-files.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { changeQuery, href, queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { button, linkButton } from '../../parts/buttons.ts';
import { confirm } from '../../parts/dialog.ts';
import { checkField, choicesOf, selectField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { formatCount, formatDuration, formatSize } from '../../parts/format.ts';
import { badge, facts, section } from '../../parts/layout.ts';
import { emptyState } from '../../parts/states.ts';
import { type Column, table } from '../../parts/table.ts';
import { view } from '../../parts/view.ts';

const amountOf = ({ files, bytes }: Amount): string =>
  files === 1
    ? msg(str`${formatSize(bytes)} in 1 file`)
    : msg(str`${formatSize(bytes)} in ${formatCount(files)} files`);

const rulesForm = (repo: Repo): TemplateResult =>
  form({
    fields: {
      enforceFileLocks: checkField({
        label: msg('Enforce file locks'),
        value: repo.enforceFileLocks,
        hint: msg('The server refuses changes to a locked file from anyone but its holder.'),
      }),
      missingLargeFiles: selectField({
        label: msg('If a push lacks its large files'),
        value: repo.missingLargeFiles,
        choices: choicesOf({
          warn: msg('Warn the pusher'),
          refuse: msg('Refuse the push'),
          allow: msg('Say nothing: they are kept on another server'),
        }),
      }),
    },
    action: msg('Save'),
    save: (changed) => call('repo.update', { repo: repo.id, ...changed }),
    done: msg('Saved'),
  });

function unusedFiles(repo: Repo): TemplateResult {
  const erase = (erasable: Amount): void =>
    confirm({
      title: msg(str`Erase ${formatSize(erasable.bytes)} of unused files?`),
      text: msg('Only a backup can bring them back.'),
      action: msg('Erase'),
      run: () => call('largeFile.eraseUnused', { repo: repo.id }),
      done: msg('Done'),
    });
  const columns: Column<UnusedFile>[] = [
    { label: msg('Hash'), kind: 'main', cell: ({ hash }) => html`<code>${hash}</code>` },
    { label: msg('Size'), kind: 'number', cell: ({ size }) => formatSize(size) },
    {
      label: msg('State'),
      kind: 'tight',
      cell: ({ isErasable }) => (isErasable ? badge(msg('Can be erased'), 'warn') : badge(msg('Too recent'))),
    },
  ];
  return view(
    source('largeFile.listUnused', { repo: repo.id, limit: 20 }),
    ({ items, unused, erasable, graceMs }) =>
      unused.files === 0
        ? emptyState({ title: msg('Every large file is in use') })
        : html`<div class="stack">
            ${facts([
              [msg('Unused'), amountOf(unused)],
              [msg('Can be erased'), amountOf(erasable)],
              [msg('Kept after the last use'), formatDuration(graceMs)],
            ])}
            ${table(columns, items)}
            ${unused.files > items.length ? html`<p class="muted">${msg('Only the largest are listed.')}</p>` : nothing}
            ${erasable.files > 0 ? html`<div>${button({ label: msg('Erase unused files'), tone: 'danger' }, () => erase(erasable))}</div>` : nothing}
          </div>`,
  );
}

export function largeFileSettings(repo: Repo): unknown {
  const isAsked = Boolean(queryValue('unused'));
  const locks = linkButton({ label: msg('Locked files'), icon: LockKeyhole }, href(`${repo.name}/locks`));
  const search = button({ label: msg('Find unused files'), icon: Search }, () => changeQuery({ unused: 1 }));
  return [
    section({ title: msg('Large files'), actions: locks }, rulesForm(repo)),
    section(
      {
        title: msg('Unused files'),
        text: msg(
          'Large files that no commit uses, as after a rewrite or a push that failed. Finding them reads the whole history.',
        ),
        actions: isAsked ? nothing : search,
      },
      isAsked && unusedFiles(repo),
    ),
  ];
}
