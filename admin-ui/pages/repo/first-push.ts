import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { Book } from 'lucide';
import type { RepoType } from '../../../schemas/history.ts';
import { atLeast } from '../../../schemas/levels.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { leafOf } from '../../../schemas/paths.ts';
import { changeQuery, queryValue } from '../../data/location.ts';
import { session } from '../../data/session.ts';
import { button } from '../../parts/buttons.ts';
import { copyBlock } from '../../parts/copy.ts';
import { link, section } from '../../parts/layout.ts';
import { cloneUrl, keyAdvice, withSshUrl } from '../../parts/repo/clone-url.ts';
import { emptyState } from '../../parts/states.ts';

const commands: Record<RepoType, (url: string, folder: string) => { existing: string[]; fresh: string[] }> = {
  git: (url, folder) => ({
    existing: [`git push --all ${url}`, `git push --tags ${url}`],
    fresh: [
      `git clone ${url} ${folder}`,
      `cd ${folder}`,
      `echo '# ${folder}' > README.md`,
      'git add README.md',
      "git commit -m 'Add a README'",
      'git push -u origin HEAD',
    ],
  }),
  hg: (url, folder) => ({
    existing: [`hg push --new-branch ${url}`],
    fresh: [
      `hg clone ${url} ${folder}`,
      `cd ${folder}`,
      `echo '# ${folder}' > README.md`,
      "hg commit -A -m 'Add a README'",
      'hg push',
    ],
  }),
};

export function firstPush(repo: Repo): TemplateResult {
  if (!atLeast(repo.level, 'write') || repo.archived)
    return emptyState({ icon: Book, title: msg('Nothing has been pushed yet') });
  return withSshUrl(repo, 'name', (sshUrl) => instructions(repo, sshUrl));
}

function advice(isSsh: boolean): unknown {
  if (isSsh) return link('_admin/my_account/ssh_keys', msg('You need an SSH key in your account.'));
  if (session().needsKey) return keyAdvice();
  return msg(
    'When asked for a password, give yours or an API key. There is nothing to tune for a large push.',
  );
}

function hashAdvice({ name, level, objectFormat }: Repo): TemplateResult {
  const hash = objectFormat === 'sha256' ? 'SHA-256' : 'SHA-1';
  return html`<p class="hint">
    ${msg(str`It must use ${hash}, as this one does.`)}
    ${level === 'admin' ? link(`${name}/settings`, msg('Choose the other hash.')) : nothing}
  </p>`;
}

function instructions(repo: Repo, sshUrl: string | undefined): TemplateResult {
  const chosenSshUrl = queryValue('via') === 'ssh' ? sshUrl : undefined;
  const { existing, fresh } = commands[repo.type](chosenSshUrl ?? cloneUrl(repo), leafOf(repo.name));
  const toggle = button({ label: chosenSshUrl ? msg('Use HTTP') : msg('Use SSH'), tone: 'quiet' }, () =>
    changeQuery({ via: chosenSshUrl ? undefined : 'ssh' }),
  );
  return section(
    {
      title: msg('This repository is waiting for its first push'),
      text: advice(chosenSshUrl !== undefined),
      actions: sshUrl ? toggle : undefined,
    },
    html`<div class="step">
        <h3>${msg('Push a repository that you have')}</h3>
        ${copyBlock(existing.join('\n'), msg('the commands for an existing repository'))}
        ${repo.objectFormat ? hashAdvice(repo) : nothing}
      </div>
      <div class="step">
        <h3>${msg('Or start a new one')}</h3>
        ${copyBlock(fresh.join('\n'), msg('the commands for a new repository'))}
      </div>`,
  );
}
