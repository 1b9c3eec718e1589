import type { RefKind } from '../../../../schemas/browse.ts';
import { listRefPage } from '../../../../schemas/methods/changesets.ts';
import { foldName } from '../../../../schemas/paths.ts';
import { filterPaced, forEachPaced, sortPaced } from '../../../base/system/pace.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { NAME_BYTES } from '../../../vcs/contract/extent.ts';
import { bind, type Binding } from '../../feature.ts';
import type { TextService } from '../text/text-service.ts';
import { loadChangesets } from './describe.ts';
import type { Histories, ShownRef } from './histories.ts';
import { byName } from './names.ts';
import { pageFrom } from './offsets.ts';

const RANKS = { branch: 0, bookmark: 1, tag: 2 };

interface Listing {
  sorted: ShownRef[];
  counts: Record<RefKind, number>;
}

async function toListing(refs: readonly ShownRef[]): Promise<Listing> {
  const counts = { branch: 0, tag: 0, bookmark: 0 };
  await forEachPaced(refs, ({ ref }) => counts[ref.kind]++);
  const order = (a: ShownRef, b: ShownRef): number =>
    RANKS[a.ref.kind] - RANKS[b.ref.kind] || byName.compare(a.name, b.name);
  return { sorted: await sortPaced(refs, order), counts };
}

interface Parts {
  users: Users;
  catalog: Catalog;
  histories: Histories;
  text: TextService;
}

export function refMethods(parts: Parts): Binding[] {
  const { catalog, histories } = parts;
  const listings = new WeakMap<readonly ShownRef[], Promise<Listing>>();

  return [
    bind(listRefPage, async ({ repo: named, kind, query = '', rev, ...paging }) => {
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
      const items = page.items.map(({ ref, name }, at) => ({
        ...ref,
        name,
        ...(ref.name.length > NAME_BYTES && { isCut: true }),
        changeset: changesets[at]!,
      }));
      return { items, next: page.next, counts };
    }),
  ];
}
