import type { SearchHit, SearchType } from '../../schemas/methods/search.ts';
import { hasBit } from './bits.ts';
import type { Head } from './documents.ts';
import { excerptsOf } from './excerpts.ts';
import { fold } from './folding.ts';
import { type ListedSegment, liveBits, type Manifest } from './manifest.ts';
import type { Plan } from './plan.ts';
import { Segment } from './segment.ts';
import type { SearchedRepo } from './tasks.ts';

const LONGEST_SUMMARY = 200;

/** A segment's candidates, of which `document` is the next. */
interface SegmentCursor {
  listed: ListedSegment;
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
  const cursors: SegmentCursor[] = [];
  const enter = (cursor: Omit<SegmentCursor, 'head' | 'document'>, from: number): void => {
    let document = from;
    while (document < cursor.listed.count && !hasBit(cursor.candidates, document)) document++;
    if (document === cursor.listed.count) return;
    const head = cursor.segment.head(document);
    const place = cursors.findLastIndex((other) => other.head.key > head.key) + 1;
    cursors.splice(place, 0, { ...cursor, document, head });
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
    for (let cursor = cursors.pop(); cursor; cursor = cursors.pop()) {
      yield [cursor.head.key, examine(repo.name, manifest, type, plan, cursor)];
      enter(cursor, cursor.document + 1);
    }
  } finally {
    for (const segment of opened) segment.close();
  }
}

function examine(
  repo: string,
  { rev, ref }: Manifest,
  type: SearchType,
  plan: Plan,
  cursor: SegmentCursor,
): SearchHit | undefined {
  const { head, segment, document } = cursor;
  const shownPath = head.fields.path?.[0] ?? null;
  let [loaded, lowered]: (string | undefined)[] = [];
  const text = (): string => (loaded ??= type === 'path' ? shownPath! : segment.text(document));
  const folded = (): string => (lowered ??= fold(text()));
  if (!plan.matches(repo, { head, folded })) return undefined;
  const lines = excerptsOf(text(), folded(), plan.marked);
  if (type !== 'commit') return { type, repo, rev, ref, path: head.name, shownPath, commit: null, ...lines };
  const summary = text().slice(0, LONGEST_SUMMARY).split('\n', 1)[0]!.trimEnd();
  const commit = { author: head.fields.author![0]!, date: head.date!, summary };
  return { type, repo, rev: head.name, ref: null, path: null, shownPath, commit, ...lines };
}
