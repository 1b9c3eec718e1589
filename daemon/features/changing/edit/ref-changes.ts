import type { z } from 'zod';
import { AppError } from '../../../../schemas/errors.ts';
import type { ResultOf } from '../../../../schemas/method.ts';
import { createRef, deleteRef } from '../../../../schemas/methods/refs.ts';
import { revOf } from '../../../../schemas/revisions.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { RefOrder } from '../../../vcs/contract/editor.ts';
import { isSameRef } from '../../../vcs/contract/refs.ts';
import { submitCommit } from '../../../vcs/pushes/submit.ts';
import { bind, type Binding } from '../../feature.ts';
import { noRevision } from '../../reading/browse/histories.ts';
import { fromExact } from '../../reading/browse/names.ts';
import { commitWords } from './commit-words.ts';
import type { EditParts } from './edits.ts';
import { findHead, type Target, targetOf } from './heads.ts';

const conflict = (message: string): AppError => new AppError('conflict', message, { field: 'name' });

/** Returns what hooks printed. */
function change(
  parts: EditParts,
  target: Target,
  caller: Caller,
  order: Pick<RefOrder, 'ref' | 'id' | 'removes'>,
  message?: string,
): Promise<string> {
  const { histories, holds } = parts;
  const { repo, path, history, editor } = target;
  const findTagHead: RefOrder['findTagHead'] = async () => {
    const main = await histories.defaultBranch(repo, history);
    return (await findHead(parts, target, main && histories.revOf(main), 'name'))!;
  };
  return holds.whileHeld(repo, 'a change of a ref', async () => {
    const prepared = await editor.prepareRef(path, {
      ...order,
      ...commitWords(caller, message),
      findTagHead,
    });
    const lostRace = conflict('the repository has changed meanwhile; look again');
    return submitCommit(parts, { caller, repo, cause: 'ref' }, prepared, lostRace);
  });
}

export async function removeRef(
  parts: EditParts,
  { repo: named, kind, name, changeset }: z.output<typeof deleteRef.params>,
  caller: Caller,
): Promise<ResultOf<typeof deleteRef>> {
  const { histories } = parts;
  const target = targetOf(parts, named);
  const { repo, history } = target;
  const found = await histories.identify(history, revOf({ kind, name }));
  if (!found?.ref)
    throw new AppError('not_found', `repository \`${repo.name}\` has no ${kind} \`${name}\``, {
      field: 'name',
    });
  const [id, ref] = [found.id, { kind, name: found.ref.name }];
  if (changeset !== undefined && changeset !== id)
    throw conflict(`${kind} \`${name}\` has moved since you looked`);
  if (isSameRef(ref, (await histories.defaultBranch(repo, history))?.ref))
    throw conflict(`\`${name}\` is the default branch; choose another one in the settings first`);
  if ((await history.refs()).some((each) => each.closed && isSameRef(each, ref)))
    throw conflict(`branch \`${name}\` is closed already`);
  return { changeset: id, output: await change(parts, target, caller, { ref, id, removes: true }) };
}

export function refChangeMethods(parts: EditParts): Binding[] {
  const { histories } = parts;
  return [
    bind(createRef, async ({ repo: named, kind, name, rev, message }, caller) => {
      const target = targetOf(parts, named);
      const { repo, history } = target;
      const start = await (rev ? histories.identify(history, rev) : histories.defaultBranch(repo, history));
      if (!start) throw await noRevision(repo, history, rev ?? 'HEAD', 'rev');
      const ref = { kind, name: fromExact(name) };
      if (await history.resolve(ref.name, kind)) throw conflict(`${kind} \`${name}\` already exists`);
      const output = await change(parts, target, caller, { ref, id: start.id, removes: false }, message);
      return { rev: revOf({ kind, name }), output };
    }),

    bind(deleteRef, (params, caller) => removeRef(parts, params, caller)),
  ];
}
