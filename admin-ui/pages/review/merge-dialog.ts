import { msg, str } from '@lit/localize';
import { AppError } from '../../../schemas/errors.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import type { MergeMethod, PullRequestDetails } from '../../../schemas/review.ts';
import { call, type Result } from '../../data/rpc.ts';
import { formDialog } from '../../parts/dialog.ts';
import { areaField, checkField, choicesOf, radioField, type Field } from '../../parts/fields.ts';
import { worded } from '../../parts/names.ts';

export type MergeCheck = Result<'pullRequest.checkMerge'>;

function methodField(repo: Repo, { methods }: MergeCheck): Field<MergeMethod> {
  const names = choicesOf<MergeMethod>({
    merge: msg('Merge: keep the history as it is'),
    squash: worded(repo, msg('Squash: make one commit of it'), msg('Squash: make one changeset of it')),
    rebase: worded(
      repo,
      msg('Rebase: put each commit on top of the target'),
      msg('Rebase: put each changeset on top of the target'),
    ),
  });
  return radioField({
    label: msg('Method'),
    choices: names.filter(([method]) => methods.includes(method)),
    value: 'merge',
  });
}

/** `whenReady` puts it in the queue. */
export function askToMerge(
  repo: Repo,
  { id, source }: PullRequestDetails,
  check: MergeCheck,
  whenReady: boolean,
): void {
  const { head, outcome, missing, mayDeleteSource } = check;
  // The source stays as it was reviewed. The target is taken anew once the user has been told that it moved.
  let targetHead = check.targetHead!;
  const notes = [
    whenReady &&
      msg(
        'It is merged in your name once nothing is missing, and the required checks have passed on the merged result.',
      ),
    !whenReady && missing.length > 0 && msg('Something is still missing, though no rule requires it.'),
    source.kind === 'topic' && msg('This publishes the topic, which cannot be amended afterwards.'),
  ].filter(Boolean);
  const messageField = (value: string): Field<string> | undefined =>
    areaField({ label: msg('Message of the merge'), value, rows: 5 });
  const forward =
    outcome === 'fastForward'
      ? checkField({ label: msg('Only move the target forward, without a merge commit') })
      : undefined;
  const closesSource = repo.type === 'hg' && source.kind === 'branch';
  formDialog({
    title: whenReady
      ? msg(str`Merge pull request #${id} when it is ready?`)
      : msg(str`Merge pull request #${id}?`),
    text: notes.join(' '),
    fields: {
      method: methodField(repo, check),
      fastForward: forward,
      message: messageField(check.message),
      deleteSource: mayDeleteSource
        ? checkField({
            label: closesSource
              ? msg(str`Close ${source.name} afterwards`)
              : msg(str`Delete ${source.name} afterwards`),
          })
        : undefined,
    },
    adapt: ({ method, fastForward }) => ({
      fastForward: method === 'merge' ? forward : undefined,
      message:
        method === 'squash'
          ? messageField(check.squashMessage)
          : method === 'rebase' || fastForward
            ? undefined
            : messageField(check.message),
    }),
    action: whenReady ? msg('Merge when ready') : msg('Merge'),
    async submit(values) {
      const params = { repo: repo.id, id, head, ...values };
      try {
        await (whenReady
          ? call('pullRequest.enqueue', params)
          : call('pullRequest.merge', { ...params, targetHead }));
      } catch (error) {
        if (!(error instanceof AppError) || error.details.field !== 'targetHead') throw error;
        targetHead = (await call('pullRequest.checkMerge', { repo: repo.id, id })).targetHead ?? targetHead;
        throw new AppError(
          'conflict',
          msg('The target has moved, and nothing was merged. Merge again to go on top of it.'),
        );
      }
    },
    done: whenReady ? undefined : msg('Merged'),
  });
}
