import { isDeepStrictEqual } from 'node:util';
import type { SearchHit, SearchType } from '../../schemas/methods/search.ts';
import { foldName } from '../../schemas/paths.ts';
import { type Manifest, readManifest } from './manifest.ts';
import { DamagedIndexError } from './paged-file.ts';
import { Plan } from './plan.ts';
import { scan } from './scan.ts';
import type { Position, SearchedRepo, SearchInput, SearchOutput } from './tasks.ts';

interface Source {
  repo: SearchedRepo;
  foldedName: string;
  /** Undefined once it is found damaged. */
  manifest: Manifest | undefined;
}

type Step = [Position, SearchHit | undefined];

function manifestOf({ folder }: SearchedRepo): Manifest | undefined {
  try {
    return readManifest(folder);
  } catch (error) {
    if (error instanceof DamagedIndexError) return undefined;
    throw error;
  }
}

/** Opens no index but those of `repos`, so nothing in its answer can depend on any other. */
export function search({ expression, types, repos, after, limit, timeoutMs }: SearchInput): SearchOutput {
  const deadline = performance.now() + timeoutMs;
  const plans = new Map(types.map((type) => [type, new Plan(expression, type)]));
  const sources = repos
    .filter(({ name }) => [...plans.values()].some((plan) => plan.admits(name)))
    .map((repo): Source => ({ repo, foldedName: foldName(repo.name), manifest: manifestOf(repo) }))
    .sort((one, other) => (one.foldedName < other.foldedName ? -1 : 1));

  const items: SearchHit[] = [];
  let passed: Position | null = null;
  let ending: Pick<SearchOutput, 'next' | 'cutShort'> = { next: null, cutShort: false };
  for (const [position, hit] of steps(plans, sources, after)) {
    // One hit beyond the page shows that there is another page.
    if (hit && items.length === limit) {
      ending = { next: passed, cutShort: false };
      break;
    }
    if (hit) items.push(hit);
    passed = position;
    if (performance.now() > deadline) {
      ending = { next: passed, cutShort: items.length < limit };
      break;
    }
  }
  const idsWhere = (test: (source: Source) => boolean): number[] =>
    sources.filter(test).map(({ repo }) => repo.id);
  return {
    items,
    ...ending,
    behind: idsWhere(({ repo, manifest }) => manifest?.stamp !== repo.stamp),
    damaged: idsWhere(({ manifest }) => !manifest),
  };
}

/** Each step lies beyond `after`, so that a caller who follows `next` always comes to an end. */
function* steps(
  plans: Map<SearchType, Plan>,
  sources: Source[],
  after: Position | undefined,
): Generator<Step> {
  const types = [...plans.keys()];
  for (const type of types.slice(after ? types.indexOf(after[0]) : 0)) {
    const plan = plans.get(type)!;
    const [, lastRepo = '', lastKey = ''] = after?.[0] === type ? after : [];
    for (const source of sources) {
      if (source.foldedName < lastRepo || !plan.admits(source.repo.name)) continue;
      const isResumed = source.foldedName === lastRepo;
      if (!isResumed) yield [[type, source.foldedName, ''], undefined];
      yield* stepsIn(source, type, plan, isResumed ? lastKey : '');
    }
  }
}

function* stepsIn(source: Source, type: SearchType, plan: Plan, after: string): Generator<Step> {
  let last = after;
  while (source.manifest) {
    try {
      for (const [key, hit] of scan(source.repo, source.manifest, type, plan, last))
        yield [[type, source.foldedName, (last = key)], hit];
      return;
    } catch (error) {
      if (!(error instanceof DamagedIndexError)) throw error;
      // An update may have replaced the segments since the manifest was read.
      const latest = manifestOf(source.repo);
      source.manifest = isDeepStrictEqual(latest, source.manifest) ? undefined : latest;
    }
  }
}
