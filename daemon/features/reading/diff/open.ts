import { getDiff, listDiffs } from '../../../../schemas/methods/diffs.ts';
import type { Ref } from '../../../../schemas/names.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { bind, type Feature } from '../../feature.ts';
import type { Histories } from '../browse/histories.ts';
import type { TextService } from '../text/text-service.ts';
import { DiffPages, firstParent, type Range } from './diff-pages.ts';

interface Between {
  repo: Ref;
  otherRepo?: Ref | undefined;
  base?: string | undefined;
  head: string;
}

interface Parts {
  settings: Settings;
  catalog: Catalog;
  histories: Histories;
  text: TextService;
}

export function openDiffs(parts: Parts): Feature {
  const { catalog, histories } = parts;
  const pages = new DiffPages(parts);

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
