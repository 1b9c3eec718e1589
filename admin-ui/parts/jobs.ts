import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { ListChecks } from 'lucide';
import type { Job } from '../../schemas/methods/jobs.ts';
import { source } from '../data/query.ts';
import { call } from '../data/rpc.ts';
import { actionButton } from './buttons.ts';
import { ago } from './format.ts';
import { badge } from './layout.ts';
import { pagedList } from './paged-list.ts';
import { errorNotice, notice, serverText } from './states.ts';
import { actionsColumn } from './table.ts';
import { view } from './view.ts';

const isOver = ({ state }: Job): boolean => state === 'done' || state === 'failed';

const kindName = (kind: string): string =>
  ({
    'git.verify': msg('Verify a push'),
    'push.hooks': msg('Run the hooks of an interrupted push'),
    'pullRequest.follow': msg('Update pull requests'),
    'pullRequest.finishMerge': msg('Finish a merge'),
    'pullRequest.tidy': msg('Clean up after a pull request'),
    'repo.packRefs': msg('Pack refs'),
    'repo.tidy': msg('Tidy a repository'),
    'search.reindex': msg('Update the search index'),
    'repo.fork': msg('Fork'),
    'repo.import': msg('Import'),
    'repo.pull': msg('Pull from remote'),
    'forge.import': msg('Import from a forge'),
    statistics: msg('Count statistics'),
  })[kind] ?? kind;

const stateBadge = ({ state }: Job): TemplateResult =>
  ({
    queued: badge(msg('Queued')),
    running: badge(msg('Running'), 'info'),
    done: badge(msg('Done'), 'good'),
    failed: badge(msg('Failed'), 'bad'),
  })[state];

export const jobProgress = ({ state, progress: text, done, total }: Job): TemplateResult =>
  html`<div>
    <p>${text || (state === 'running' ? msg('Running') : msg('Waiting for its turn…'))}</p>
    <progress
      aria-label=${msg('Progress')}
      value=${total && done !== null ? done / total : nothing}
    ></progress>
  </div>`;

export const cancelButton = ({ id, canCancel }: Job): unknown =>
  canCancel ? actionButton({ label: msg('Cancel') }, () => call('job.cancel', { id })) : nothing;

function details(job: Job): unknown {
  if (job.state === 'running') return jobProgress(job);
  if (!job.error) return job.warnings.map((words) => html`<p>${serverText(words)}</p>`);
  return html`${serverText(job.error)}
    <span class="muted">${msg(str`Try ${job.attempt} of ${job.attempts}.`)}</span>`;
}

export const jobList = (): TemplateResult =>
  pagedList<Job>({
    source: (paging) => ({
      ...source('job.list', paging),
      pollMs: ({ items }) => (items.every(isOver) ? 5000 : 1000),
    }),
    columns: [
      { label: msg('State'), kind: 'tight', cell: stateBadge },
      {
        label: msg('Job'),
        cell: ({ kind, subject }) =>
          html`${kindName(kind)}<span class="hint one-line">${subject?.name}</span>`,
      },
      { label: msg('Details'), kind: 'main', cell: details },
      {
        label: msg('Started by'),
        kind: 'tight',
        cell: ({ startedBy }) => startedBy?.username ?? msg('the server'),
      },
      { label: msg('Created'), kind: 'tight', cell: ({ createdAt }) => ago(createdAt) },
      actionsColumn(cancelButton),
    ],
    empty: { icon: ListChecks, title: msg('No waiting or recent jobs') },
  });

/** Shows a job's progress, then why it failed, or its warnings and what `whenDone` gives. */
export const followJob = (id: number, whenDone: (job: Job) => unknown): TemplateResult =>
  view<Job>({ ...source('job.get', { id }), pollMs: (job) => (isOver(job) ? undefined : 400) }, (job) => {
    if (job.state === 'failed') return errorNotice(job.error);
    const content =
      job.state === 'done'
        ? [job.warnings.map((words) => notice('warn', serverText(words))), whenDone(job)]
        : [
            jobProgress(job),
            html`<div class="row">
              ${cancelButton(job)}
              <p class="hint">${msg('The work goes on if you close this.')}</p>
            </div>`,
          ];
    return html`<div class="stack">${content}</div>`;
  });
