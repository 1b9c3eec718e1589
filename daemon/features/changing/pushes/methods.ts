import { AppError } from '../../../../schemas/errors.ts';
import { cancelPush, listPushes, type PushStatus } from '../../../../schemas/methods/pushes.ts';
import type { Access } from '../../../model/access/access.ts';
import { type Caller, signedIn } from '../../../model/accounts/caller.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Pushes } from '../../../vcs/pushes/pushes.ts';
import type { RunningPush } from '../../../vcs/pushes/running-push.ts';
import { bind, type Binding } from '../../feature.ts';

interface Parts {
  access: Access;
  catalog: Catalog;
  pushes: Pushes;
}

export interface RunningPushes {
  readonly running: Pick<RunningPush, 'status'>[];
}

/** The running pushes that this caller may see at this moment. */
export function visiblePushes(
  { pushes, catalog, access }: Omit<Parts, 'pushes'> & { pushes: RunningPushes },
  caller: Caller,
): PushStatus[] {
  return pushes.running.flatMap(({ status }) => {
    const repo = catalog.findRepo(status.repoId);
    const level = repo ? access.levelOn(repo, caller) : 'none';
    const isOwn = status.username === caller.user?.username;
    return level === 'none' ? [] : [{ ...status, canCancel: isOwn || level === 'admin' }];
  });
}

export function pushMethods(parts: Parts): Binding[] {
  return [
    bind(listPushes, (_, caller) => visiblePushes(parts, caller)),

    bind(cancelPush, ({ id }, caller) => {
      const status = visiblePushes(parts, caller).find((push) => push.id === id);
      if (!status) throw new AppError('not_found', 'no such push is running', { field: 'id' });
      if (!status.canCancel)
        throw new AppError(
          'forbidden',
          `only the pusher or an admin of \`${status.repo}\` may cancel this push`,
        );
      const why = new AppError('cancelled', `${signedIn(caller).username} cancelled the push`);
      parts.pushes.running.find((push) => push.id === id)?.cancel(why);
      return {};
    }),
  ];
}
