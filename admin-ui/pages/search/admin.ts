import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import type { SearchStatus } from '../../../schemas/methods/search.ts';
import { changeQuery, queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { checkField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { formatCount, formatSize } from '../../parts/format.ts';
import { followJob } from '../../parts/jobs.ts';
import { badge, facts, link, type Page, page, section } from '../../parts/layout.ts';
import { notice, serverText } from '../../parts/states.ts';
import { table } from '../../parts/table.ts';
import { view } from '../../parts/view.ts';

function activity({ repo, step, done }: NonNullable<SearchStatus['working']>): string {
  return step === 'files'
    ? msg(str`${repo}, files so far: ${formatCount(done)}`)
    : msg(str`${repo}, commits so far: ${formatCount(done)}`);
}

function state({ repos, behindCount, files, commits, bytes, working }: SearchStatus): TemplateResult {
  const verdict = behindCount > 0 ? badge(msg('Behind'), 'warn') : badge(msg('Up to date'), 'good');
  return section(
    { title: msg('State'), actions: verdict },
    facts([
      [
        msg('Repositories'),
        msg(str`${formatCount(repos - behindCount)} of ${formatCount(repos)} up to date`),
      ],
      [msg('Now indexing'), working && activity(working)],
      [msg('Files'), formatCount(files)],
      [msg('Commits'), formatCount(commits)],
      [msg('Size on disk'), formatSize(bytes)],
    ]),
  );
}

const failures = (failed: SearchStatus['failures']): TemplateResult =>
  section(
    { title: msg('Could not be indexed'), text: msg('Each is tried again every ten minutes.') },
    table(
      [
        { label: msg('Repository'), cell: ({ repo }) => link(repo) },
        { label: msg('Reason'), kind: 'main', cell: ({ message }) => serverText(message) },
      ],
      failed,
    ),
  );

function rebuild(): TemplateResult {
  const jobId = Number(queryValue('job'));
  const text = msg(
    'Looks for damage, and for changes that were made directly on disk. Searches work meanwhile.',
  );
  return section({ title: msg('Check or rebuild'), text }, [
    form({
      action: msg('Update the index'),
      fields: { full: checkField({ label: msg('Build it from scratch') }) },
      submit: async ({ full }) => changeQuery({ job: (await call('search.reindex', { full })).jobId }),
    }),
    jobId ? followJob(jobId, () => notice('info', msg('The index has been updated.'))) : nothing,
  ]);
}

export const searchIndexPage = (): Page =>
  page(
    msg('Search index'),
    { text: msg('It follows each push by itself, and needs no backup.') },
    view<SearchStatus>(
      {
        ...source('search.getStatus', {}),
        pollMs: ({ behindCount, working }) => (behindCount > 0 || working ? 1000 : 5000),
      },
      (status) =>
        status.enabled
          ? html`<div class="stack">
              ${state(status)}${status.failures.length > 0 ? failures(status.failures) : nothing}${rebuild()}
            </div>`
          : notice('warn', msg(html`Search is switched off by the setting <code>search_enabled</code>.`)),
    ),
  );
