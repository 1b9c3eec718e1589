import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import type { RefKind } from '../../../schemas/browse.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { changeQuery, queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { session } from '../../data/session.ts';
import { button } from '../../parts/buttons.ts';
import { changesetLog } from '../../parts/changesets/changeset-log.ts';
import { pathAt } from '../../parts/changesets/links.ts';
import { copyBlock } from '../../parts/copy.ts';
import { ago, formatCount, formatSize } from '../../parts/format.ts';
import { facts, link, type Page, section } from '../../parts/layout.ts';
import { worded } from '../../parts/names.ts';
import { cloneUrl, keyAdvice, withSshUrl } from '../../parts/repo/clone-url.ts';
import { about, openRequestCount, repoFrame } from '../../parts/repo/frame.ts';
import { lockNotice } from '../../parts/repo/lock.ts';
import { view } from '../../parts/view.ts';
import { rootFolder } from '../files/browser.ts';
import { resolved, type ResolvedRev } from '../files/place.ts';
import { description, ownDescription } from '../home/description.ts';
import { recentReceipts } from '../pushes/receipts.ts';
import { runningPushes } from '../pushes/running.ts';
import { firstPush } from './first-push.ts';
import { refPages } from './refs.ts';

const LATEST = 5;

const latest = (repo: Repo, { rev, changeset }: ResolvedRev): TemplateResult =>
  html`<div class="section-head">
      <h2>${worded(repo, msg('Latest commits'), msg('Latest changesets'))}</h2>
      ${link(pathAt(repo, 'changelog', rev), worded(repo, msg('All commits'), msg('All changesets')))}
    </div>
    ${view(source('changeset.list', { repo: repo.id, head: changeset, limit: LATEST }, about(repo, 'push.finished')), ({ items }) => changesetLog(repo, items))}`;

const contents = (repo: Repo): unknown => [
  view(resolved(repo, []), (at) => html`<div class="stack">${rootFolder(repo, at)}${latest(repo, at)}</div>`),
  recentReceipts(repo, about(repo, 'push.')),
];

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
        const count = refs.counts[kind as RefKind] ?? 0;
        return count > 0 ? [row(page, label, formatCount(count))] : [];
      }),
      row('pull-request', msg('Open pull requests'), view(openRequestCount(repo), formatCount)),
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
  ]);
}

function aboutSection(repo: Repo): TemplateResult {
  const fields = session().site.showFields ? repo.fields : [];
  const size = view(source('quota.get', { repo: repo.id }, about(repo, 'push.')), ({ usedBytes }) =>
    formatSize(usedBytes),
  );
  return section(
    { title: msg('About') },
    html`${ownDescription(repo) ? html`<p class="description">${description(repo.description)}</p>` : nothing}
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
        ${lockNotice(repo)} ${runningPushes(repo.id)} ${repo.tip ? contents(repo) : firstPush(repo)}
      </div>
      <div class="stack summary-aside">
        ${cloneSection(repo)} ${aboutSection(repo)}
        ${repo.tip ? section({ title: msg('Contents') }, counts(repo)) : nothing}
      </div>
    </div>`,
  );
