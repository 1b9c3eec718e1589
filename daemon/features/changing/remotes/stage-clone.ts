import { checkPushLimit } from '../../../../schemas/settings/push-limits.ts';
import { mapPaced } from '../../../base/system/pace.ts';
import type { RepoCreator } from '../../../model/repos/creator.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { Pointer } from '../../../vcs/contract/large-files.ts';
import type { Stage } from '../../../vcs/contract/push.ts';
import { creationOf } from '../../../vcs/contract/refs.ts';
import type { Transfers, Work } from '../../../vcs/contract/transfer.ts';
import type { Pusher } from '../../../vcs/pushes/pusher.ts';

interface Parts {
  creator: RepoCreator;
  backends: Backends;
  transfers: Transfers;
}

/** The `Stage` of a fork or an import, whose folder has been made aside: all its refs are new, and one rename applies them. */
export function stageClone(
  { creator, backends, transfers }: Parts,
  { repo, cause }: Pusher,
  pointers: Pointer[],
  work: Work,
): Stage {
  return async (push) => {
    const [backend, transfer, { path }] = [backends.require(repo.type), transfers[repo.type], push.repo];
    push.report('checking');
    const moves = await mapPaced(await backend.allRefs(path), creationOf);
    // A fork shares the files of a history that is here already, so nothing is received or unpacked.
    const { objects, expandedBytes } =
      cause === 'fork' ? { objects: 0, expandedBytes: 0 } : await transfer.measure(path, work);
    checkPushLimit(push.limits, 'max_push_objects', objects);
    checkPushLimit(push.limits, 'max_push_expanded_size', expandedBytes);
    if (cause !== 'fork') checkPushLimit(push.limits, 'max_push_refs', moves.length);

    const effects = await mapPaced(moves, ({ kind, name }) => ({
      kind,
      name,
      effect: 'advance' as const,
    }));
    const proposal = {
      moves,
      effects,
      // Nobody holds a lock in a new repository.
      contents: {
        digests: pointers.map(({ digest }) => digest),
        pointers: () => Promise.resolve(pointers),
        changedFiles: () => Promise.resolve([]),
      },
      objects,
      addedBytes: await backend.size(path),
      refused: [],
      hookEnv: {},
    };
    return {
      async apply(turn) {
        await turn.judge(proposal, turn.hooks.hasBefore ? await transfer.hookEnvFor(path, work) : {});
        await turn.approve(proposal);
        await creator.place(path, repo.id, () => turn.applied());
        return [];
      },
    };
  };
}
