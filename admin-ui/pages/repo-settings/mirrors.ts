import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { ArrowUpFromLine, Plus } from 'lucide';
import type { Mirror } from '../../../schemas/methods/mirrors.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { type Source, source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { actionButton, button } from '../../parts/buttons.ts';
import { confirm, formDialog } from '../../parts/dialog.ts';
import { checkField, type Field, textField } from '../../parts/fields.ts';
import { ago } from '../../parts/format.ts';
import { badge, facts, section } from '../../parts/layout.ts';
import { worded } from '../../parts/names.ts';
import { about } from '../../parts/repo/frame.ts';
import { remoteAddress, sshFacts, trustedHostKey } from '../../parts/repo/ssh-remote.ts';
import { emptyState, errorNotice, notice, serverText } from '../../parts/states.ts';
import { view } from '../../parts/view.ts';

const stateBadge = ({ state }: Mirror): TemplateResult =>
  ({
    upToDate: badge(msg('Up to date'), 'good'),
    waiting: badge(msg('Queued')),
    pushing: badge(msg('Pushing'), 'info'),
    failing: badge(msg('Failed'), 'bad'),
    paused: badge(msg('Paused')),
  })[state];

const urlField = (value?: string): Field<string> =>
  textField({
    label: msg('URL'),
    value,
    required: true,
    secret: true,
    placeholder: 'https://user:token@example.com/project',
    hint: msg('Starts with https:// or ssh://. A user:password@ in it is stored encrypted and never shown.'),
  });

const overwrites = (repo: Repo): string =>
  worded(
    repo,
    msg(
      "The other repository's branches and tags are overwritten, and those that this one lacks are deleted.",
    ),
    msg('The other repository gets all changesets, and its bookmarks are overwritten.'),
  );

function addMirror(repo: Repo): void {
  formDialog({
    title: msg('New mirror'),
    text: overwrites(repo),
    fields: { url: urlField() },
    action: msg('Add mirror'),
    submit: async ({ url }, ask) =>
      call('mirror.create', { repo: repo.id, url, hostKey: await trustedHostKey(url, ask) }),
  });
}

function editMirror(repo: Repo, { id, url, hasCredentials }: Mirror): void {
  formDialog({
    title: msg('Edit mirror'),
    text: overwrites(repo),
    fields: {
      url: urlField(url),
      forgetCredentials: hasCredentials
        ? checkField({ label: msg('Forget the stored credentials') })
        : undefined,
    },
    action: msg('Save'),
    save: async (changed, ask) =>
      call('mirror.update', {
        repo: repo.id,
        id,
        ...changed,
        hostKey: await trustedHostKey(changed.url, ask),
      }),
  });
}

function mirrorSection(repo: Repo, mirror: Mirror): TemplateResult {
  const { url, enabled, state, progress, lastSuccessAt, nextPushAt, error, warning } = mirror;
  const one = { repo: repo.id, id: mirror.id };
  const remove = (): void =>
    confirm({
      title: msg(str`Remove the mirror ${url}?`),
      text: msg('Its credentials are forgotten. The other repository stays as it is.'),
      action: msg('Remove mirror'),
      run: () => call('mirror.delete', one),
    });
  const actions = [
    enabled
      ? actionButton({ label: msg('Push now'), icon: ArrowUpFromLine }, () => call('mirror.sync', one))
      : nothing,
    actionButton({ label: enabled ? msg('Pause') : msg('Resume') }, () =>
      call('mirror.update', { ...one, enabled: !enabled }),
    ),
    button({ label: msg('Edit') }, () => editMirror(repo, mirror)),
    button({ label: msg('Remove'), tone: 'quiet danger' }, remove),
  ];
  return section({ title: URL.parse(url)?.host ?? url, actions }, [
    facts([
      [msg('To'), remoteAddress(mirror)],
      [msg('State'), html`${stateBadge(mirror)} <span class="muted">${progress}</span>`],
      [msg('Last complete push'), lastSuccessAt && ago(lastSuccessAt)],
      [msg('Next try'), state === 'failing' && nextPushAt ? ago(nextPushAt) : undefined],
      ...sshFacts(mirror, (hostKey) => call('mirror.update', { ...one, hostKey })),
    ]),
    error ? errorNotice(error) : nothing,
    warning ? notice('warn', serverText(warning)) : nothing,
  ]);
}

export function mirrorSettings(repo: Repo): TemplateResult {
  const mirrors: Source<Mirror[]> = {
    ...source('mirror.list', { repo: repo.id }, about(repo, 'mirror.', 'push.finished')),
    pollMs: (all) => (all.some(({ state }) => state === 'waiting' || state === 'pushing') ? 500 : 5000),
  };
  const head = {
    title: msg('Push mirrors'),
    text: msg('Each change is pushed to them in the background, with its large files.'),
    actions: button({ label: msg('New mirror'), icon: Plus }, () => addMirror(repo)),
  };
  const none = emptyState({ icon: ArrowUpFromLine, title: msg('No mirrors yet') });
  return view(mirrors, (all) => [
    section(head, all.length === 0 && none),
    all.map((mirror) => mirrorSection(repo, mirror)),
  ]);
}
