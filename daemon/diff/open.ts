import { getDiff, listDiffs } from '../../schemas/methods/diffs.ts';
import type { Ref } from '../../schemas/names.ts';
import type { Browsing } from '../browse/browsing.ts';
import type { Feature } from '../feature.ts';
import { bind } from '../rpc/method-table.ts';
import { DiffPages, firstParent, type Range } from './diff-pages.ts';

interface Between {
  repo: Ref;
  otherRepo?: Ref | undefined;
  base?: string | undefined;
  head: string;
}

export function openDiffs(browsing: Browsing): Feature {
  const { catalog, histories } = browsing;
  const pages = new DiffPages(browsing);

  async function rangeOf(between: Between): Promise<Range> {
    const repo = catalog.requireRepo(between.repo);
    const {
      repo: other,
      history: ofHead,
      id: head,
    } = await histories.at(between.otherRepo ?? repo.id, between.head, 'head');
    const history = other.id === repo.id ? ofHead : histories.ofBoth(repo, other);
    const base =
      between.base === undefined
        ? await firstParent(ofHead, head)
        : (await histories.at(repo.id, between.base, 'base')).id;
    return { history, scope: `${repo.id} ${other.id}`, base, head };
  }

  return {
    methods: [
      bind(listDiffs, async (params) => pages.list(await rangeOf(params), params)),
      bind(getDiff, async (params) => pages.get(await rangeOf(params), params.path, params)),
    ],
  };
}
