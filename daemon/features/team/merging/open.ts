import { Merges } from './merges.ts';
import { bind, type Feature } from '../../feature.ts';
import { MergeQueue } from './queue.ts';
import type { PullRequestDetails } from '../../../../schemas/review.ts';
import { requirePullRequest } from '../review/rights.ts';
import type { Merging } from './parts.ts';
import { describeInFull } from '../review/describe.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { Ref } from '../../../../schemas/names.ts';
import * as methods from '../../../../schemas/methods/merges.ts';

export function openMerging(parts: Merging): Feature {
  const merges = new Merges(parts);
  const queue = new MergeQueue(parts, merges);
  const afterwards = async (
    change: Promise<void>,
    params: { repo: Ref; id: number },
    caller: Caller,
  ): Promise<PullRequestDetails> => {
    await change;
    return describeInFull(parts, caller, requirePullRequest(parts, params));
  };
  return {
    methods: [
      bind(methods.checkMerge, (params, caller) => merges.check(requirePullRequest(parts, params), caller)),
      bind(methods.mergePullRequest, (params, caller) =>
        afterwards(merges.merge(params, caller), params, caller),
      ),
      bind(methods.enqueuePullRequest, (params, caller) =>
        afterwards(queue.add(params, caller), params, caller),
      ),
      bind(methods.dequeuePullRequest, (params, caller) =>
        afterwards(queue.remove(params, caller), params, caller),
      ),
    ],
    background: queue,
    close: () => parts.copies.close(),
  };
}
