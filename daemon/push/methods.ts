import { AppError } from '../../schemas/errors.ts';
import { cancelPush, listPushes, type PushStatus } from '../../schemas/methods/pushes.ts';
import { signedIn } from '../access/access.ts';
import type { Caller } from '../accounts/authenticator.ts';
import type { Core } from '../core.ts';
import { bind, type Binding } from '../rpc/method-table.ts';

/** The running pushes that this caller may see at this moment. */
export function visiblePushes({ pushes, catalog, access }: Core, caller: Caller): PushStatus[] {
  return pushes.running.flatMap(({ status }) => {
    const repo = catalog.findRepo(status.repoId);
    const level = repo ? access.levelOn(repo, caller) : 'none';
    const isOwn = status.username === caller.user?.username;
    return level === 'none' ? [] : [{ ...status, canCancel: isOwn || level === 'admin' }];
  });
}

export function pushMethods(core: Core): Binding[] {
  return [
    bind(listPushes, (_, caller) => visiblePushes(core, caller)),

    bind(cancelPush, ({ id }, caller) => {
      const status = visiblePushes(core, caller).find((push) => push.id === id);
      if (!status) throw new AppError('not_found', 'no such push is running', { field: 'id' });
      if (!status.canCancel)
        throw new AppError(
          'forbidden',
          `only the pusher or an admin of \`${status.repo}\` may cancel this push`,
        );
      const why = new AppError('cancelled', `${signedIn(caller).username} cancelled the push`);
      core.pushes.running.find((push) => push.id === id)?.cancel(why);
      return {};
    }),
  ];
}
