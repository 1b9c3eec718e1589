import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { ref } from 'lit/directives/ref.js';
import type { ForgeImport, ImportedPerson, ImportedRepo } from '../../../schemas/methods/forge.ts';
import { source } from '../../data/query.ts';
import { formatCount } from '../../parts/format.ts';
import { cancelButton, jobProgress } from '../../parts/jobs.ts';
import { badge, facts, link, section } from '../../parts/layout.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { errorNotice, serverText } from '../../parts/states.ts';
import { view } from '../../parts/view.ts';

const POLL_MS = 500;

export const importBadges = ({ state, dryRun }: ForgeImport): unknown => [
  { running: badge(msg('Running'), 'info'), done: badge(msg('Done')), failed: badge(msg('Failed'), 'bad') }[
    state
  ],
  ' ',
  dryRun ? badge(msg('Dry run')) : nothing,
];

function outcomeBadge({ outcome, problems }: ImportedRepo): TemplateResult {
  const tone = problems.length > 0 ? 'warn' : 'good';
  return {
    new: badge(msg('New'), tone),
    updated: badge(msg('Updated'), tone),
    skipped: badge(msg('Skipped'), 'warn'),
    failed: badge(msg('Failed'), 'bad'),
  }[outcome];
}

const notesOf = ({ problems, leftBehind }: Pick<ImportedRepo, 'problems' | 'leftBehind'>): unknown => [
  problems.map((words) => errorNotice(words)),
  leftBehind.map((words) => html`<p class="hint">${msg('Left behind:')} ${serverText(words)}</p>`),
];

function repoCell(repo: ImportedRepo, dryRun: boolean): TemplateResult {
  const { name, verified, grants, protections, pullRequests, comments } = repo;
  const counts = [
    verified && msg(str`Verified refs: ${formatCount(verified.refs)}`),
    verified?.largeFiles && msg(str`Verified large files: ${formatCount(verified.largeFiles)}`),
    grants && msg(str`Grants: ${formatCount(grants)}`),
    protections && msg(str`Protections: ${formatCount(protections)}`),
    pullRequests && msg(str`Pull requests: ${formatCount(pullRequests)}`),
    comments && msg(str`Comments: ${formatCount(comments)}`),
  ];
  return html`<div>
    <p>${verified && !dryRun ? link(name) : name} ${repo.private ? badge(msg('Private')) : nothing}</p>
    <p class="muted">${counts.filter(Boolean).join(' · ')}</p>
    ${notesOf(repo)}
  </div>`;
}

const repoList = ({ id, state, dryRun }: ForgeImport): TemplateResult =>
  pagedList<ImportedRepo>({
    prefix: 'repos-',
    source(paging) {
      const listed = source('forge.listImportedRepos', { id, ...paging });
      return {
        ...listed,
        key: state + listed.key,
        pollMs: () => (state === 'running' ? POLL_MS : undefined),
      };
    },
    columns: [
      { label: msg('State'), kind: 'tight', cell: outcomeBadge },
      { label: msg('Repository'), kind: 'main', cell: (repo) => repoCell(repo, dryRun) },
    ],
    empty: { title: msg('No repositories') },
  });

const reveal = (report: Element | undefined): void =>
  void requestAnimationFrame(() => report?.scrollIntoView({ block: 'nearest' }));

function report(shown: ForgeImport): TemplateResult {
  const { url, owner, into, job, state, people, repoCount } = shown;
  const named = (wanted: ImportedPerson['outcome']): string =>
    people
      .filter(({ outcome }) => outcome === wanted)
      .map(({ login, username }) => (username === login ? login : `${login} → ${username}`))
      .join(', ');
  return html`<div ${ref(reveal)}>
    ${section({ title: msg('Report'), actions: job && cancelButton(job) }, [
      facts([
        [msg('From'), html`<code>${url}/${owner}</code>`],
        [msg('Into the group'), into],
        [msg('State'), importBadges(shown)],
        [msg('Repositories'), repoCount],
        [msg('Existing accounts'), named('matched')],
        [msg('New accounts, without a password'), named('created')],
      ]),
      job && state === 'running' ? jobProgress(job) : nothing,
      notesOf(shown),
      repoCount ? repoList(shown) : nothing,
    ])}
  </div>`;
}

export const importReport = (id: number): TemplateResult =>
  view<ForgeImport>(
    {
      ...source('forge.getImport', { id }),
      pollMs: ({ state }) => (state === 'running' ? POLL_MS : undefined),
    },
    report,
  );
