import { checkRepo, checkStore } from '../../schemas/methods/upkeep.ts';
import type { Feature, Foundation } from '../feature.ts';
import { bind } from '../rpc/method-table.ts';
import { caretakersFor } from './caretakers.ts';
import { findInRepo } from './check-repo.ts';
import { findInStore } from './check-store.ts';
import { openTidying } from './tidying.ts';

export function openUpkeep(foundation: Foundation): Feature {
  const { catalog, settings } = foundation;
  const caretakers = caretakersFor(settings);
  const closing = new AbortController();
  return {
    methods: [
      openTidying(foundation, caretakers),
      bind(checkStore, () => findInStore(foundation, closing.signal)),
      bind(checkRepo, ({ repo: ref, quick }) => {
        const repo = catalog.requireRepo(ref);
        return findInRepo(foundation, caretakers[repo.type], repo, quick, closing.signal);
      }),
    ],
    close: () => closing.abort(),
  };
}
