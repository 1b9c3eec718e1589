import { isBinary } from '../../schemas/decoding.ts';
import { TimeBudget } from '../text/deadline.ts';
import { groupEdits, showHunks } from './hunks.ts';
import { diffLines } from './line-diff.ts';
import { type HighlightBudget, Side } from './side.ts';
import type { Compared, DiffBatch, FilePair } from './tasks.ts';

const COMPARING_MS = 8000;
const HIGHLIGHTING_MS = 2000;
const LEAD_IN = 96 * 1024;
/** No page can show more of one file. */
const MOST_LINES = 50_000;
const MOST_WEIGHT = 4 * 1024 * 1024;
/** The least that a line counts for, in bytes: even a blank one takes space in the reply and on the page. */
const LEAST_LINE_WEIGHT = 16;

const NOTHING = { added: null, removed: null, hunks: [], moreContext: false, weight: 0 };

const sum = <Item>(items: Item[], of: (item: Item) => number): number =>
  items.reduce((total, item) => total + of(item), 0);

export function compare(batch: DiffBatch): Compared[] {
  const budget = { time: new TimeBudget(HIGHLIGHTING_MS), leadIn: LEAD_IN };
  const end = performance.now() + COMPARING_MS;
  const results: Compared[] = [];
  let { room } = batch;
  for (const pair of batch.pairs) {
    const result = compareFile(pair, { ...batch, room }, budget);
    results.push(result);
    room -= result.weight;
    if (room < 0 || budget.time.isSpent || performance.now() > end) break;
  }
  return results;
}

function compareFile({ before, after }: FilePair, batch: DiffBatch, budget: HighlightBudget): Compared {
  if (isBinary(before.bytes) || isBinary(after.bytes)) return { ...NOTHING, form: 'binary' };
  const compared = new TimeBudget(COMPARING_MS).spend(() => {
    const [old, fresh] = [new Side(before, batch.encodings), new Side(after, batch.encodings)];
    return { old, fresh, edits: diffLines(old.raw, fresh.raw, batch.ignoreWhitespace) };
  });
  if (!compared) return { ...NOTHING, form: 'tooLarge' };

  const { old, fresh, edits } = compared;
  const hunks = groupEdits(edits, batch.context, old.raw.length);
  const added = sum(edits, (edit) => edit.newEnd - edit.newStart);
  const removed = sum(edits, (edit) => edit.oldEnd - edit.oldStart);
  const newLines = sum(hunks, (hunk) => hunk.newEnd - hunk.newStart);
  const bytes =
    sum(hunks, (hunk) => fresh.size(hunk.newStart, hunk.newEnd)) +
    sum(edits, (edit) => old.size(edit.oldStart, edit.oldEnd));
  const weight = Math.max(bytes, LEAST_LINE_WEIGHT * (newLines + removed));

  const counted = { ...NOTHING, added, removed };
  if (newLines + removed > MOST_LINES || weight > MOST_WEIGHT) return { ...counted, form: 'tooLarge' };
  if (weight > batch.room) return { ...counted, form: 'deferred', weight };
  const moreContext = hunks.length > 0 && newLines < fresh.raw.length;
  return { ...counted, form: 'text', hunks: showHunks(hunks, old, fresh, budget), moreContext, weight };
}
