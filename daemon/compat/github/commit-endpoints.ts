// Branches, commits and their statuses.

import { commitObject, nodeId, repoApiUrl, repoObject, statusObject, type Json } from './objects.ts';
import { listStatuses, setStatus, type Status } from '../../../schemas/methods/statuses.ts';
import { z } from 'zod';
import type { History } from '../../vcs/contract/history.ts';
import type { Endpoint, RepoCall } from './endpoint.ts';
import { AppError } from '../../../schemas/errors.ts';
import { pageUrl } from '../../base/http/site-url.ts';
import { oneLine, shorten } from '../../features/events/mail/letter.ts';
import { commitFacts } from '../../features/team/payloads/facts.ts';
import type { ShownRef } from '../../features/reading/browse/histories.ts';
import { filterPaced, forEachPaced } from '../../base/system/pace.ts';
import { CheckState } from '../../../schemas/review.ts';

const NewStatus = z.object({
  state: CheckState,
  context: z.string().nullish(),
  description: z.string().nullish(),
  target_url: z.string().nullish(),
});

/** Mercurial's bookmarks and topics count as branches. Of several with one name, the bookmark does, as in hg. */
async function refsOf({ parts, repo }: RepoCall, group: string): Promise<ShownRef[]> {
  const all = await parts.histories.shownRefs(parts.histories.of(repo));
  const found = new Map<string, ShownRef>();
  await forEachPaced(all, (each) => {
    const { kind, closed } = each.ref;
    if ((kind === 'tag') === (group === 'tags') && !closed && (kind === 'bookmark' || !found.has(each.name)))
      found.set(each.name, each);
  });
  return [...found.values()];
}

async function requireRef(call: RepoCall, group: string, name: string): Promise<ShownRef> {
  const [found] = await filterPaced(await refsOf(call, group), (each) => each.name === name);
  if (found) return found;
  throw new AppError(
    'not_found',
    `\`${call.repo.name}\` has no ${group === 'tags' ? 'tag' : 'branch'} \`${name}\``,
  );
}

/** Takes a hash, a name, `heads/NAME` or `tags/NAME`; and the hash of what a pull request or the queue offers. */
async function findCommit(call: RepoCall): Promise<{ history: History; id: string }> {
  const { parts, repo, captured } = call;
  const { histories, reviews } = parts;
  const history = histories.of(repo);
  const [, group, name] = /^(?:refs\/)?(heads|tags)\/(.+)$/.exec(captured) ?? [];
  if (group && name) return { history, id: (await requireRef(call, group, name)).ref.id };
  const kept = (await histories.find(history, captured)) ? undefined : reviews.findOffered(repo.id, captured);
  return kept ? { history: histories.ofKept(repo, kept), id: captured } : histories.at(repo.id, captured);
}

async function describeCommit(call: RepoCall, history: History, id: string): Promise<Json> {
  const [facts] = await commitFacts(call.parts, pageUrl(call.base, call.repo.name), history, [id]);
  return commitObject(call, call.repo, facts!);
}

const branchObject = (call: RepoCall, { ref, name }: ShownRef): Json => ({
  name,
  commit: { sha: ref.id, url: `${repoApiUrl(call, call.repo)}/commits/${ref.id}` },
  protected: call.parts.policy.protectedIn(call.repo.id)({ kind: ref.kind, name }),
});

async function statusesOf(
  call: RepoCall,
): Promise<{ sha: string; state: Status['state'] | null; statuses: Json[] }> {
  const { id } = await findCommit(call);
  const { state, items } = await call.rpc(listStatuses, { repo: call.repo.id, changesets: [id] });
  const statuses = items
    .sort((one, other) => other.id - one.id)
    .map((status) => statusObject(call, call.repo, status));
  return { sha: id, state, statuses };
}

const listStatusesOf = async (call: RepoCall): Promise<Json[]> =>
  call.pageOf((await statusesOf(call)).statuses);

export const commitEndpoints: Endpoint[] = [
  [
    'GET',
    /^\/branches$/,
    async (call) => call.pageOf(await refsOf(call, 'heads')).map((each) => branchObject(call, each)),
  ],
  [
    'GET',
    /^\/branches\/(.+)$/,
    async (call) => {
      const found = await requireRef(call, 'heads', call.captured);
      return {
        ...branchObject(call, found),
        commit: await describeCommit(call, call.parts.histories.of(call.repo), found.ref.id),
      };
    },
  ],
  [
    'GET',
    /^\/tags$/,
    async (call) => call.pageOf(await refsOf(call, 'tags')).map((each) => branchObject(call, each)),
  ],
  [
    'GET',
    /^\/git\/refs?\/((?:heads|tags)\/.+)$/,
    async (call) => {
      const [{ id }, api, ref] = [
        await findCommit(call),
        repoApiUrl(call, call.repo),
        `refs/${call.captured}`,
      ];
      const object = { type: 'commit', sha: id, url: `${api}/commits/${id}` };
      return { ref, node_id: nodeId('Ref', ref), url: pageUrl(`${api}/git`, ref), object };
    },
  ],
  [
    'POST',
    /^\/statuses\/(.+)$/,
    async (call) => {
      const { state, context, description, target_url } = await call.body(NewStatus);
      const status = await call.rpc(setStatus, {
        repo: call.repo.id,
        rev: call.captured,
        state,
        name: context || 'default',
        // A build must not go unreported for the sake of its wording.
        description: shorten(oneLine(description ?? ''), 125),
        ...(target_url && { url: target_url }),
      });
      return statusObject(call, call.repo, status);
    },
  ],
  ['GET', /^\/statuses\/(.+)$/, listStatusesOf],
  ['GET', /^\/commits\/(.+)\/statuses$/, listStatusesOf],
  [
    'GET',
    /^\/commits\/(.+)\/status$/,
    async (call) => {
      const { sha, state, statuses } = await statusesOf(call);
      const url = `${repoApiUrl(call, call.repo)}/commits/${sha}`;
      return {
        sha,
        state: state === 'error' ? 'failure' : (state ?? 'pending'),
        statuses: call.pageOf(statuses),
        total_count: statuses.length,
        repository: await repoObject(call, call.repo),
        commit_url: url,
        url: `${url}/status`,
      };
    },
  ],
  [
    'GET',
    /^\/commits\/(.+)$/,
    async (call) => {
      const { history, id } = await findCommit(call);
      return describeCommit(call, history, id);
    },
  ],
];
