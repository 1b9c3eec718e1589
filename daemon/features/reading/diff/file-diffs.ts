import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import type { FileDiff } from '../../../../schemas/methods/diffs.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { MiB } from '../../../../schemas/units.ts';
import type { Compared, FilePair } from '../../../../workers/diff/tasks.ts';
import type { Source } from '../../../../workers/text/tasks.ts';
import { mapPaced } from '../../../base/system/pace.ts';
import {
  type DiffOptions,
  type History,
  isLargeFile,
  type RawChange,
  type RawEntry,
} from '../../../vcs/contract/history.ts';
import { readWhole } from '../browse/content.ts';
import type { Histories } from '../browse/histories.ts';
import { isImageName } from '../text/file-kinds.ts';
import { resultCache, sizeOfLine } from '../text/result-cache.ts';
import type { TextService } from '../text/text-service.ts';

export const LARGEST_FILE = 8 * MiB;
/** A list reads no further files once it has read this much, or taken this long. */
const MOST_READ = 16 * MiB;
const PATIENCE_MS = 10_000;
/** Files are read in batches, so that little is read in vain beyond the cut. */
const BATCH = { files: 32, bytes: 2 * MiB };

type Body = Pick<FileDiff, 'form' | 'added' | 'removed' | 'hunks' | 'moreContext'>;

export interface ScopedHistory {
  history: History;
  /** Names the repositories that `history` reads. */
  scope: string;
}

interface File {
  change: RawChange;
  head: Omit<FileDiff, keyof Body>;
  size: number;
  key: string;
  /** Undefined until its lines are compared. */
  body: (Body & { weight: number }) | undefined;
}

const bare = (form: FileDiff['form'], count: 0 | null = null): NonNullable<File['body']> => ({
  form,
  added: count,
  removed: count,
  hunks: [],
  moreContext: false,
  weight: 0,
});

const hasContent = (entry: RawEntry | null): entry is RawEntry => entry !== null && entry.kind !== 'subrepo';

/** As much of a file's name as picks its language. */
const nameOf = ({ path }: RawEntry): string => posix.basename(path.slice(-255));

export const anchorOf = (shownPath: string): string =>
  createHash('md5').update(shownPath).digest('hex').slice(0, 12);

/** What can be said of a change without reading it. */
function evidentBody({ before, after }: RawChange, largest: number): File['body'] {
  const sides = [before, after].filter(hasContent);
  if (sides.length === 0) return bare('subrepo');
  if (sides.every(({ kind, path }) => kind !== 'link' && isImageName(path))) return bare('image');
  if (before?.contentId === after?.contentId) return bare('text', 0);
  return largest > LARGEST_FILE ? bare('tooLarge') : undefined;
}

interface Parts {
  settings: Settings;
  histories: Histories;
  text: TextService;
}

/** Turns changes into diffs. Results are kept by their scope and the content of both sides. */
export class FileDiffs {
  readonly #parts: Parts;
  readonly #cache = resultCache<Compared>(32 * MiB, ({ hunks }) =>
    hunks.flat().reduce((size, { tokens }) => size + sizeOfLine(tokens), 0),
  );

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Once the hunks add up to more than `room` bytes, that file and all later ones that need comparing are `deferred`. */
  async of(
    from: ScopedHistory,
    changes: RawChange[],
    options: DiffOptions,
    room: number,
  ): Promise<FileDiff[]> {
    const files = await this.#describe(from, changes, options);
    const waiting = files.filter(({ body }) => !body);
    const end = Date.now() + PATIENCE_MS;
    let read = 0;
    const results = new Map<string, Compared>();
    const known = ({ key }: File): Compared | undefined => {
      const result = results.get(key) ?? this.#cache.get(key);
      return result?.form === 'deferred' && result.weight <= room ? undefined : result;
    };
    for (const [at, file] of waiting.entries()) {
      if (!known(file) && read < MOST_READ && Date.now() < end) {
        const batch = firstBatch(waiting.slice(at, at + BATCH.files).filter((other) => !known(other)));
        for (const [index, result] of (await this.#compare(from.history, batch, options, room)).entries()) {
          results.set(batch[index]!.key, result);
          this.#cache.set(batch[index]!.key, result);
          read += batch[index]!.size;
        }
      }
      const result = known(file);
      if (!result) break;
      room -= result.weight;
      file.body = room < 0 ? { ...result, form: 'deferred', hunks: [], moreContext: false } : result;
      if (room < 0) break;
    }
    return files.map(({ head, body }) => ({ ...head, ...(body ?? bare('deferred')) }));
  }

  async #describe(
    { history, scope }: ScopedHistory,
    changes: RawChange[],
    options: DiffOptions,
  ): Promise<File[]> {
    const entries = changes.flatMap(({ before, after }) => [before, after]).filter(hasContent);
    const ids = [...new Set(entries.map(({ contentId }) => contentId))];
    const sizes = new Map((await history.sizes(ids)).map((size, at) => [ids[at]!, size]));
    const sideOf = (entry: RawEntry | null): FileDiff['before'] =>
      entry && {
        ...this.#parts.histories.describePath(entry.path),
        kind: entry.kind,
        size: hasContent(entry) ? sizes.get(entry.contentId)! : null,
        isLarge: hasContent(entry) && isLargeFile(entry.contentId),
        revision: entry.kind === 'subrepo' ? entry.contentId : null,
      };
    return mapPaced(changes, (change) => {
      const [before, after] = [sideOf(change.before), sideOf(change.after)];
      const [oldSize, newSize] = [before?.size ?? 0, after?.size ?? 0];
      const anchor = anchorOf((after ?? before)!.shownPath);
      const sides = [change.before, change.after].map((entry) => entry && [entry.contentId, nameOf(entry)]);
      return {
        change,
        head: { status: change.status, before, after, anchor },
        size: oldSize + newSize,
        key: JSON.stringify([scope, sides, options.context, options.ignoreWhitespace]),
        body: evidentBody(change, Math.max(oldSize, newSize)),
      };
    });
  }

  async #compare(history: History, files: File[], options: DiffOptions, room: number): Promise<Compared[]> {
    const { settings, text } = this.#parts;
    const load = async (entry: RawEntry | null): Promise<Source> =>
      hasContent(entry)
        ? { name: nameOf(entry), bytes: await readWhole(history, entry) }
        : { name: '', bytes: new Uint8Array() };
    const loadPair = async ({ change }: File): Promise<FilePair> => {
      const [before, after] = await Promise.all([load(change.before), load(change.after)]);
      return { before, after };
    };
    const bytes = files.reduce((total, { size }) => total + size, 0);
    const results = await text.workers.run('compare', bytes, async () => ({
      ...options,
      pairs: await Promise.all(files.map(loadPair)),
      room,
      encodings: settings.default_encoding,
    }));
    return results ?? [];
  }
}

function firstBatch(files: File[]): File[] {
  let bytes = 0;
  return files.filter(({ size }, at) => (bytes += size) <= BATCH.bytes || at === 0);
}
