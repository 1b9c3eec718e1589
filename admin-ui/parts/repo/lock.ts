import { msg, str } from '@lit/localize';
import { html, nothing } from 'lit';
import { LockKeyhole, LockKeyholeOpen } from 'lucide';
import { atLeast } from '../../../schemas/levels.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { call } from '../../data/rpc.ts';
import { session } from '../../data/session.ts';
import { actionButton, button } from '../buttons.ts';
import { confirm } from '../dialog.ts';
import { ago } from '../format.ts';
import { notice } from '../states.ts';

/** Takes or releases the lock. Breaking another user's asks first. */
export function lockButton({ id, name, lock, level }: Repo): unknown {
  const { user } = session();
  if (!user || !atLeast(level, 'write')) return nothing;
  if (!lock)
    return actionButton(
      { label: msg('Lock'), icon: LockKeyhole },
      () => call('repo.lock', { repo: id }),
      msg('Locked'),
    );
  const look = { label: msg('Unlock'), name: msg(str`Unlock ${name}`), icon: LockKeyholeOpen };
  if (lock.username === user.username)
    return actionButton(look, () => call('repo.unlock', { repo: id }), msg('Unlocked'));
  return button(look, () =>
    confirm({
      title: msg(str`Break the lock on ${name}?`),
      text: msg(str`${lock.username} holds it, and may be working on changes that cannot be merged.`),
      action: msg('Break the lock'),
      run: () => call('repo.unlock', { repo: id, force: true }),
      done: msg('Unlocked'),
    }),
  );
}

export function lockNotice(repo: Repo): unknown {
  if (!repo.lock) return nothing;
  const { username, since } = repo.lock;
  const text = msg(
    html`${username} locked this repository ${ago(since)}. Nobody can pull, and only ${username} can push.`,
  );
  return notice('warn', text, lockButton(repo));
}
