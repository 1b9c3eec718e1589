import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { ArrowDownToLine } from 'lucide';
import type { Remote } from '../../../schemas/methods/remotes.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { actionButton, button } from '../../parts/buttons.ts';
import { confirm } from '../../parts/dialog.ts';
import { checkField, textField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { ago } from '../../parts/format.ts';
import { followJob } from '../../parts/jobs.ts';
import { badge, facts, section } from '../../parts/layout.ts';
import { showDialog } from '../../parts/modal.ts';
import { about } from '../../parts/repo/frame.ts';
import { remoteAddress, sshFacts, trustedHostKey } from '../../parts/repo/ssh-remote.ts';
import { errorNotice, notice } from '../../parts/states.ts';
import { view } from '../../parts/view.ts';
import { remoteUrlField } from '../home/new-repo.ts';

function pullSection(repo: Repo, remote: Remote | null): unknown {
  const from = remote?.url ?? repo.forkOf;
  if (!from) return nothing;
  const pull = async (): Promise<void> => {
    const { jobId } = await call('repo.pull', { repo: repo.id, wait: false });
    showDialog(msg(str`Pulling into ${repo.name}`), () =>
      followJob(jobId, () => notice('info', msg('The repository is up to date.'))),
    );
  };
  const last = remote?.lastPull;
  return section(
    { title: msg('Pull'), actions: actionButton({ label: msg('Pull now'), icon: ArrowDownToLine }, pull) },
    [
      facts([
        [msg('From'), remote ? remoteAddress(remote) : html`<code>${from}</code>`],
        [
          msg('Last pull'),
          last &&
            html`${ago(last.at)}
            ${last.succeeded ? badge(msg('Worked'), 'good') : badge(msg('Failed'), 'bad')}`,
        ],
        [msg('Next pull'), remote?.nextPullAt && ago(remote.nextPullAt)],
        ...(remote ? sshFacts(remote, (hostKey) => call('repo.setRemote', { repo: repo.id, hostKey })) : []),
      ]),
      last?.error ? errorNotice(last.error) : nothing,
    ],
  );
}

function remoteForm({ id: repo, type }: Repo, remote: Remote | null): TemplateResult {
  const remove = button({ label: msg('Remove remote'), tone: 'danger' }, () =>
    confirm({
      title: msg(str`Remove the remote ${remote?.url}?`),
      text: msg('Its credentials and schedule are forgotten. What was pulled stays.'),
      action: msg('Remove remote'),
      run: () => call('repo.setRemote', { repo, url: null }),
    }),
  );
  return form({
    // A password typed into the URL must not stay on the page.
    reset: true,
    fields: {
      url: remoteUrlField(msg('URL'), remote?.url, true),
      every: textField({
        label: msg('Pull every'),
        value: remote?.every ?? '',
        half: true,
        placeholder: msg('Only on demand'),
        hint: msg('Such as 30m, 6h or 1d.'),
      }),
      force:
        type !== 'git'
          ? undefined
          : checkField({
              label: msg('Mirror rewritten Git history'),
              value: remote?.force,
              hint: msg("Branches and tags are overwritten with the remote's, even if commits are lost."),
            }),
      prune: checkField({
        label:
          type === 'git'
            ? msg('Delete branches and tags that the remote lacks')
            : msg('Delete bookmarks that the remote lacks'),
        value: remote?.prune,
      }),
      forgetCredentials: remote?.hasCredentials
        ? checkField({ label: msg('Forget the stored credentials') })
        : undefined,
    },
    action: msg('Save'),
    extra: remote && remove,
    save: async ({ every, ...rest }, ask) =>
      call('repo.setRemote', {
        repo,
        every: every === '' ? null : every,
        ...rest,
        hostKey: await trustedHostKey(rest.url, ask),
      }),
    done: msg('Saved'),
  });
}

export const remoteSettings = (repo: Repo): TemplateResult =>
  view(source('repo.getRemote', { repo: repo.id }, about(repo, 'remote.')), (remote) => [
    pullSection(repo, remote),
    section(
      { title: msg('Remote'), text: msg('Another server that this repository pulls from.') },
      remoteForm(repo, remote),
    ),
  ]);
