import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import type { ChangesetSummary } from '../../../schemas/history.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { formatBytes } from '../../../schemas/units.ts';
import { changeQuery, queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { session } from '../../data/session.ts';
import { button } from '../../parts/buttons.ts';
import { copyBlock } from '../../parts/copy.ts';
import { ago, authorName, firstLine, shortHash } from '../../parts/format.ts';
import { facts, type Page, section } from '../../parts/layout.ts';
import { view } from '../../parts/view.ts';
import { description } from '../home/description.ts';
import { recentReceipts } from '../pushes/receipts.ts';
import { runningPushes } from '../pushes/running.ts';
import { cloneUrl } from './clone-url.ts';
import { firstPush } from './first-push.ts';
import { about, repoFrame } from './frame.ts';
import { lockNotice } from './lock.ts';

const latest = (tip: ChangesetSummary): TemplateResult =>
  section(
    { title: msg('Latest changeset') },
    html`<div>
      <p class="strong">${firstLine(tip.message)}</p>
      <p class="muted"><code>${shortHash(tip.id)}</code> · ${authorName(tip.author)} · ${ago(tip.date)}</p>
    </div>`,
  );

function cloneSection(repo: Repo): TemplateResult {
  const byId = queryValue('clone') === 'id';
  const toggle = button({ label: byId ? msg('Show by name') : msg('Show by id'), tone: 'quiet' }, () =>
    changeQuery({ clone: byId ? undefined : 'id' }),
  );
  return section(
    { title: msg('Clone'), actions: toggle },
    copyBlock(cloneUrl(repo, byId ? 'id' : 'name'), msg('the clone URL')),
  );
}

function aboutSection(repo: Repo): TemplateResult {
  const fields = session().site.showFields ? repo.fields : [];
  const size = view(source('quota.get', { repo: repo.id }, about(repo, 'push.')), ({ usedBytes }) =>
    formatBytes(usedBytes),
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
        ${repo.tip ? [latest(repo.tip), recentReceipts(repo, about(repo, 'push.'))] : firstPush(repo)}
      </div>
      <div class="stack summary-aside">${cloneSection(repo)} ${aboutSection(repo)}</div>
    </div>`,
  );
