import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { LockKeyhole, LockKeyholeOpen } from 'lucide';
import { atLeast } from '../../../schemas/levels.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { call } from '../../data/rpc.ts';
import { session } from '../../data/session.ts';
import { actionButton, button } from '../buttons.ts';
import { confirm } from '../dialog.ts';
import { ago } from '../format.ts';
import { notice } from '../states.ts';

/** For the lock on a repository or a file. Breaking another user's asks first. */
export function unlockButton(
  name: string,
  holder: string,
  release: (force: boolean) => Promise<unknown>,
): TemplateResult {
  const look = { label: msg('Unlock'), name: msg(str`Unlock ${name}`), icon: LockKeyholeOpen };
  if (holder === session().user?.username) return actionButton(look, () => release(false), msg('Unlocked'));
  return button(look, () =>
    confirm({
      title: msg(str`Break the lock on ${name}?`),
      text: msg(str`${holder} holds it, and may be working on changes that cannot be merged.`),
      action: msg('Break the lock'),
      run: () => release(true),
      done: msg('Unlocked'),
    }),
  );
}

/** Takes or releases a repository's lock. */
export function lockButton({ id, name, lock, level }: Repo): unknown {
  if (!session().user || !atLeast(level, 'write')) return nothing;
  if (!lock)
    return actionButton(
      { label: msg('Lock'), icon: LockKeyhole },
      () => call('repo.lock', { repo: id }),
      msg('Locked'),
    );
  return unlockButton(name, lock.username, (force) => call('repo.unlock', { repo: id, force }));
}

export function lockNotice(repo: Repo): unknown {
  if (!repo.lock) return nothing;
  const { username, since } = repo.lock;
  const text = msg(
    html`${username} locked this repository ${ago(since)}. Nobody can pull, and only ${username} can push.`,
  );
  return notice('warn', text, lockButton(repo));
}
