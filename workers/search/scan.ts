import type { SearchHit, SearchType } from '../../schemas/methods/search.ts';
import { hasBit } from './bits.ts';
import type { Head } from './documents.ts';
import { excerptsOf } from './excerpts.ts';
import { fold } from './folding.ts';
import { type Listed, liveBits, type Manifest } from './manifest.ts';
import type { Plan } from './plan.ts';
import { Segment } from './segment.ts';
import type { SearchedRepo } from './tasks.ts';

const LONGEST_SUMMARY = 200;

/** A segment's candidates, of which `document` is the next. */
interface Lane {
  listed: Listed;
  segment: Segment;
  candidates: Buffer;
  document: number;
  head: Head;
}

/** Each candidate of one repository whose key follows `after`, in order, with its hit if it is one. */
export function* scan(
  repo: SearchedRepo,
  manifest: Manifest,
  type: SearchType,
  plan: Plan,
  after: string,
): Generator<[key: string, hit: SearchHit | undefined]> {
  const opened: Segment[] = [];
  /** The one with the lowest key is last. */
  const lanes: Lane[] = [];
  const enter = (lane: Omit<Lane, 'head' | 'document'>, from: number): void => {
    let document = from;
    while (document < lane.listed.count && !hasBit(lane.candidates, document)) document++;
    if (document === lane.listed.count) return;
    const head = lane.segment.head(document);
    const place = lanes.findLastIndex((other) => other.head.key > head.key) + 1;
    lanes.splice(place, 0, { ...lane, document, head });
  };
  try {
    for (const listed of manifest[type === 'commit' ? 'commits' : 'files']) {
      if (listed.staged) continue;
      const segment = new Segment(repo.folder, listed);
      opened.push(segment);
      const candidates = liveBits(listed);
      plan.narrow(repo.name, segment, candidates);
      enter({ listed, segment, candidates }, after === '' ? 0 : segment.firstAfter(after));
    }
    for (let lane = lanes.pop(); lane; lane = lanes.pop()) {
      yield [lane.head.key, examine(repo.name, manifest.rev, type, plan, lane)];
      enter(lane, lane.document + 1);
    }
  } finally {
    for (const segment of opened) segment.close();
  }
}

function examine(repo: string, rev: string, type: SearchType, plan: Plan, lane: Lane): SearchHit | undefined {
  const { head, segment, document } = lane;
  const shownPath = head.fields.path?.[0] ?? null;
  let [loaded, lowered]: (string | undefined)[] = [];
  const text = (): string => (loaded ??= type === 'path' ? shownPath! : segment.text(document));
  const folded = (): string => (lowered ??= fold(text()));
  if (!plan.matches(repo, { head, folded })) return undefined;
  const lines = excerptsOf(text(), folded(), plan.marked);
  if (type !== 'commit') return { type, repo, rev, path: head.name, shownPath, commit: null, ...lines };
  const summary = text().slice(0, LONGEST_SUMMARY).split('\n', 1)[0]!.trimEnd();
  const commit = { author: head.fields.author![0]!, date: head.date!, summary };
  return { type, repo, rev: head.name, path: null, shownPath, commit, ...lines };
}
