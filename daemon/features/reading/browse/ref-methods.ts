import type { ResultOf } from '../../../../schemas/method.ts';
import { listRefPage, type Ref, resolveRef } from '../../../../schemas/methods/refs.ts';
import { foldName } from '../../../../schemas/paths.ts';
import { isBranchLike } from '../../../../schemas/revisions.ts';
import { filterPaced, forEachPaced, sortPaced } from '../../../base/system/pace.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { NAME_BYTES } from '../../../vcs/contract/extent.ts';
import type { History } from '../../../vcs/contract/history.ts';
import type { RawRef } from '../../../vcs/contract/history.ts';
import { isSameRef, showName } from '../../../vcs/contract/refs.ts';
import type { Policy } from '../../../vcs/contract/rules.ts';
import { bind, type Binding } from '../../feature.ts';
import type { TextService } from '../text/text-service.ts';
import { loadChangesets } from './describe.ts';
import type { Histories, Identified, ShownRef } from './histories.ts';
import { followRename, locate } from './locate.ts';
import { byName } from './names.ts';
import { pageFrom } from './offsets.ts';

const RANKS = { branch: 0, bookmark: 1, topic: 2, tag: 3 };

interface Listing {
  sorted: ShownRef[];
  counts: ResultOf<typeof listRefPage>['counts'];
}

async function toListing(refs: readonly ShownRef[]): Promise<Listing> {
  const counts: Listing['counts'] = { branch: 0, tag: 0, bookmark: 0 };
  await forEachPaced(refs, ({ ref: { kind } }) => (counts[kind] = (counts[kind] ?? 0) + 1));
  const order = (a: ShownRef, b: ShownRef): number =>
    RANKS[a.ref.kind] - RANKS[b.ref.kind] || byName.compare(a.name, b.name);
  return { sorted: await sortPaced(refs, order), counts };
}

interface Parts {
  users: Users;
  catalog: Catalog;
  histories: Histories;
  text: TextService;
  policy: Policy;
}

export function refMethods(parts: Parts): Binding[] {
  const { catalog, histories, policy } = parts;
  const listings = new WeakMap<readonly ShownRef[], Promise<Listing>>();

  async function divergencesOf(
    history: History,
    main: Identified | undefined,
    refs: RawRef[],
  ): Promise<Map<RawRef, Ref['divergence']>> {
    if (!main || refs.length === 0) return new Map();
    const counts = await history.divergence(
      main.id,
      refs.map(({ id }) => id),
    );
    return new Map(refs.map((ref, at) => [ref, { base: histories.revOf(main), ...counts[at]! }]));
  }

  return [
    bind(listRefPage, async ({ repo: named, kind, query = '', rev, compare, ...paging }) => {
      const repo = catalog.requireRepo(named);
      const history = histories.of(repo);
      const id = rev === undefined ? undefined : (await histories.at(repo.id, rev)).id;
      const refs = await histories.shownRefs(history);
      if (!listings.has(refs)) listings.set(refs, toListing(refs));
      const { sorted, counts } = await listings.get(refs)!;
      const wanted = foldName(query.trim());
      const isWanted = ({ ref, name }: ShownRef): boolean =>
        (kind ?? ref.kind) === ref.kind &&
        (id ?? ref.id) === ref.id &&
        (!wanted || foldName(name).includes(wanted));
      const page = pageFrom(await filterPaced(sorted, isWanted), paging);
      const changesets = await loadChangesets(
        parts,
        repo,
        history,
        page.items.map(({ ref }) => ref.id),
      );
      const main = await histories.defaultBranch(repo, history);
      const compared = page.items.map(({ ref }) => ref).filter((ref) => compare && isBranchLike(ref));
      const divergences = await divergencesOf(history, main, compared);
      const isProtected = policy.protectedIn(repo.id);
      const all = await history.refs();
      const shortRevs = await Promise.all(
        page.items.map(({ ref }) => histories.shortRevOf(all, { id: ref.id, ref })),
      );
      const items = page.items.map(({ ref, name }, at) => ({
        ...ref,
        divergence: divergences.get(ref),
        name,
        rev: histories.revOf({ id: ref.id, ref }),
        shortRev: shortRevs[at]!,
        isDefault: isSameRef(ref, main?.ref),
        isProtected: isProtected({ kind: ref.kind, name: showName(ref.name) }),
        ...(ref.name.length > NAME_BYTES && { isCut: true }),
        changeset: changesets[at]!,
      }));
      return { items, next: page.next, counts };
    }),

    bind(resolveRef, async ({ repo, address, from }) => {
      const at = await locate(histories, catalog.requireRepo(repo), address);
      const isTip = at.given === 'tip';
      const start = from === undefined ? undefined : await histories.find(at.history, from);
      return {
        rev: isTip ? 'tip' : histories.revOf(at),
        shortRev: isTip ? 'tip' : await histories.shortRevOf(await at.history.refs(), at),
        ref: at.ref ? { kind: at.ref.kind, name: histories.showName(at.ref.name) } : null,
        changeset: at.id,
        path: start === undefined ? at.path : await followRename(histories, start, at),
      };
    }),
  ];
}
