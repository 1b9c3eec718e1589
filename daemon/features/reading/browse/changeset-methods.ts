import * as methods from '../../../../schemas/methods/changesets.ts';
import type { Ref } from '../../../../schemas/names.ts';
import { foldName } from '../../../../schemas/paths.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Bytes, History, LogQuery, RawRef } from '../../../vcs/contract/history.ts';
import { bind, type Binding } from '../../feature.ts';
import type { TextService } from '../text/text-service.ts';
import { loadChangesets } from './describe.ts';
import type { Histories } from './histories.ts';
import { byName, fromExact } from './names.ts';
import { offsetOf, pageFrom } from './offsets.ts';

const REF_ORDER = ['branch', 'bookmark', 'tag'];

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

  /** The name of the branch or bookmark that `typed` means, if it means one. */
  async function branchNamed(history: History, typed: string | undefined): Promise<Bytes | undefined> {
    if (typed === undefined) return undefined;
    const name = typed.replace(/^(branch|book):/, '');
    const exact = fromExact(name);
    if ((await history.resolve(exact, 'branch')) ?? (await history.resolve(exact, 'bookmark'))) return exact;
    if (exact === name) return undefined;
    return (await history.refs()).find((ref) => ref.kind !== 'tag' && histories.show(ref.name) === name)
      ?.name;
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
        branch,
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
      const [[changeset], children, neighbours] = await Promise.all([
        loadChangesets(parts, repo, history, [id]),
        history.children(id),
        history.neighbours(id, branch),
      ]);
      const [richMessage = []] = await text.link([changeset!.message], repo.name);
      return { ...changeset!, richMessage, children, ...neighbours };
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

    bind(methods.listRefPage, async ({ repo: ref, kind, query = '', ...paging }) => {
      const repo = catalog.requireRepo(ref);
      const history = histories.of(repo);
      const counts = { branch: 0, tag: 0, bookmark: 0 };
      const wanted = foldName(query.trim());
      const found: (Omit<RawRef, 'name'> & { name: string })[] = [];
      for (const raw of await history.refs()) {
        counts[raw.kind]++;
        if (kind && raw.kind !== kind) continue;
        const name = histories.show(raw.name);
        if (foldName(name).includes(wanted)) found.push({ ...raw, name });
      }
      found.sort(
        (a, b) => REF_ORDER.indexOf(a.kind) - REF_ORDER.indexOf(b.kind) || byName.compare(a.name, b.name),
      );
      const { items, next } = pageFrom(found, paging);
      const changesets = await loadChangesets(
        parts,
        repo,
        history,
        items.map(({ id }) => id),
      );
      return { items: items.map((item, at) => ({ ...item, changeset: changesets[at]! })), next, counts };
    }),
  ];
}
