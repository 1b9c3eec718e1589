import * as methods from '../../../../schemas/methods/changesets.ts';
import type { Ref } from '../../../../schemas/names.ts';
import { isBranchLike, parseRev, revOf } from '../../../../schemas/revisions.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Branch } from '../../../vcs/contract/editor.ts';
import type { Bytes, History, LogQuery } from '../../../vcs/contract/history.ts';
import { bind, type Binding } from '../../feature.ts';
import type { TextService } from '../text/text-service.ts';
import { describeChangesets, loadChangesets } from './describe.ts';
import type { Histories } from './histories.ts';
import { fromExact } from './names.ts';
import { offsetOf } from './offsets.ts';

/** Of the parents, the children and the refs of a changeset that is asked for alone. */
const MOST_LINKS = 1000;

interface Parts {
  users: Users;
  catalog: Catalog;
  histories: Histories;
  text: TextService;
}

export function changesetMethods(parts: Parts): Binding[] {
  const { catalog, histories, text } = parts;

  const idOf = async (repo: Ref, rev: string | undefined, field: string): Promise<string | undefined> =>
    rev === undefined ? undefined : (await histories.at(repo, rev, field)).id;

  /** The branch, bookmark or topic that `typed` means, if it means one. Without a prefix, those win over all else. */
  async function branchNamed(history: History, typed: string | undefined): Promise<Branch | undefined> {
    if (typed === undefined || typed.startsWith('rev:')) return undefined;
    const kinds = ['branch', 'bookmark', 'topic'] as const;
    for (const rev of parseRev(typed).kind ? [typed] : kinds.map((kind) => revOf({ kind, name: typed }))) {
      const ref = (await histories.identify(history, rev))?.ref;
      if (isBranchLike(ref)) return ref;
    }
    return undefined;
  }

  /** A path that is gone still has a history, so it need not exist. */
  async function pathNamed(history: History, head: string | undefined, typed: string): Promise<Bytes> {
    const exact = fromExact(typed.split('/').filter(Boolean).join('/'));
    const id = head ?? (await history.resolve('tip'));
    if (id === undefined || !/\P{ASCII}/u.test(typed)) return exact;
    return (await histories.findEntry({ history, id }, typed))?.path ?? exact;
  }

  return [
    bind(methods.listChangesets, async ({ repo: ref, otherRepo = ref, limit, ...wanted }) => {
      const [repo, holder] = [catalog.requireRepo(ref), catalog.requireRepo(otherRepo)];
      const history = histories.ofBoth(repo, holder);
      const branch = await branchNamed(histories.of(holder), wanted.branch);
      const head =
        (await idOf(holder.id, wanted.head, 'head')) ??
        (branch ? undefined : await idOf(holder.id, wanted.branch, 'branch'));
      const base = await idOf(repo.id, wanted.base, 'base');
      const query: LogQuery = {
        heads: head === undefined ? undefined : [head],
        excluded: base === undefined ? undefined : [base],
        oldest: await idOf(repo.id, wanted.oldest, 'oldest'),
        branch: branch?.name,
        branchKind: branch?.kind,
        path: (wanted.path && (await pathNamed(history, head, wanted.path))) || undefined,
        skip: wanted.after === undefined ? wanted.skip : offsetOf(wanted.after),
        limit,
      };
      const { ids, more, total } = await history.log(query);
      const items = await loadChangesets(parts, holder, history, ids);
      return { items, total, next: more ? String(query.skip + ids.length) : null };
    }),

    bind(methods.getChangeset, async (params) => {
      const { repo, history, id } = await histories.at(params.repo, params.rev);
      const branch = await branchNamed(history, params.branch);
      const [raw, children, neighbours] = await Promise.all([
        history.changesets([id], { messageBytes: params.messageBytes, links: MOST_LINKS }),
        history.children(id),
        history.neighbours(id, branch?.name, branch?.kind),
      ]);
      const [changeset] = await describeChangesets(parts, repo, raw);
      if (children.length > MOST_LINKS) changeset!.cut.push('children');
      const [richMessage = []] = await text.link([changeset!.message], repo.name);
      return { ...changeset!, richMessage, children: children.slice(0, MOST_LINKS), ...neighbours };
    }),

    bind(methods.listSuccessors, async (params) => {
      const repo = catalog.requireRepo(params.repo);
      const history = histories.of(repo);
      const ids = await history.successors(parseRev(params.rev).name);
      return { isObsolete: ids !== null, items: await loadChangesets(parts, repo, history, ids ?? []) };
    }),

    bind(methods.compareChangesets, async ({ repo, otherRepo = repo, ...revs }) => {
      const both = histories.ofBoth(catalog.requireRepo(repo), catalog.requireRepo(otherRepo));
      const base = await histories.at(repo, revs.base, 'base');
      const head = await histories.at(otherRepo, revs.head, 'head');
      const [[baseChangeset], [headChangeset], ancestors] = await Promise.all([
        loadChangesets(parts, base.repo, base.history, [base.id]),
        loadChangesets(parts, head.repo, head.history, [head.id]),
        both.mergeBases(base.id, head.id),
      ]);
      return { base: baseChangeset!, head: headChangeset!, ancestors };
    }),
  ];
}
