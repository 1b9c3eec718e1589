import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import type { RefKind } from '../../../schemas/browse.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { changeQuery, queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { session } from '../../data/session.ts';
import { button } from '../../parts/buttons.ts';
import { changesetLog } from '../../parts/changesets/changeset-log.ts';
import { copyBlock } from '../../parts/copy.ts';
import { ago, formatCount, formatSize } from '../../parts/format.ts';
import { facts, link, type Page, section } from '../../parts/layout.ts';
import { cloneUrl, keyAdvice, withSshUrl } from '../../parts/repo/clone-url.ts';
import { about, repoFrame } from '../../parts/repo/frame.ts';
import { lockNotice } from '../../parts/repo/lock.ts';
import { view } from '../../parts/view.ts';
import { archiveButton } from '../files/archive.ts';
import { readme } from '../files/rendered.ts';
import { description } from '../home/description.ts';
import { recentReceipts } from '../pushes/receipts.ts';
import { runningPushes } from '../pushes/running.ts';
import { firstPush } from './first-push.ts';
import { refPages } from './refs.ts';

const LATEST = 5;

const latest = (repo: Repo): TemplateResult =>
  html`<div class="section-head">
      <h2>${msg('Latest changesets')}</h2>
      ${link(`${repo.name}/changelog`, msg('All changesets'))}
    </div>
    ${view(source('changeset.list', { repo: repo.id, limit: LATEST }, about(repo, 'push.finished')), ({ items }) => changesetLog(repo, items))}`;

function counts(repo: Repo): TemplateResult {
  const watch = about(repo, 'push.finished', 'repo.forked');
  const row = (page: string, label: string, count: unknown): [string, unknown] => [
    label,
    link(`${repo.name}/${page}`, count),
  ];
  const forks = view(
    source('repo.listForks', { repo: repo.id }, watch),
    ({ items, next }) => `${items.length}${next ? '+' : ''}`,
  );
  return view(source('ref.list', { repo: repo.id, limit: 1 }, watch), (refs) =>
    facts([
      ...Object.entries(refPages()).flatMap(([kind, { page, label }]) => {
        const count = refs.counts[kind as RefKind];
        return count > 0 ? [row(page, label, formatCount(count))] : [];
      }),
      row('forks', msg('Forks'), forks),
    ]),
  );
}

function cloneSection(repo: Repo): TemplateResult {
  const byId = queryValue('clone') === 'id';
  const by = byId ? 'id' : 'name';
  const toggle = button({ label: byId ? msg('Show by name') : msg('Show by id'), tone: 'quiet' }, () =>
    changeQuery({ clone: byId ? undefined : 'id' }),
  );
  return section({ title: msg('Clone'), actions: toggle }, [
    withSshUrl(repo, by, (sshUrl) => [
      copyBlock(cloneUrl(repo, by), msg('the clone URL')),
      session().needsKey ? html`<p>${keyAdvice()}</p>` : nothing,
      sshUrl ? copyBlock(sshUrl, msg('the SSH clone URL')) : nothing,
    ]),
    repo.tip ? archiveButton(repo, repo.tip.id) : nothing,
  ]);
}

function aboutSection(repo: Repo): TemplateResult {
  const fields = session().site.showFields ? repo.fields : [];
  const size = view(source('quota.get', { repo: repo.id }, about(repo, 'push.')), ({ usedBytes }) =>
    formatSize(usedBytes),
  );
  return section(
    { title: msg('About') },
    html`${repo.description ? html`<p class="description">${description(repo.description)}</p>` : nothing}
    ${facts([
      [msg('Owner'), repo.owner],
      [msg('Created'), ago(repo.createdAt)],
      [msg('Size'), size],
      ...fields.map(({ label, value }): [string, string] => [label, value]),
    ])}`,
  );
}

export const summaryPage = (repo: Repo): Page =>
  repoFrame(
    repo,
    'summary',
    '',
    html`<div class="with-aside">
      <div class="stack">
        ${lockNotice(repo)} ${runningPushes(repo.id)}
        ${repo.tip ? [latest(repo), readme(repo), recentReceipts(repo, about(repo, 'push.'))] : firstPush(repo)}
      </div>
      <div class="stack summary-aside">
        ${cloneSection(repo)} ${aboutSection(repo)}
        ${repo.tip ? section({ title: msg('Contents') }, counts(repo)) : nothing}
      </div>
    </div>`,
  );
