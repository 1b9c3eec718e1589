import { MiB } from '../../../../../schemas/units.ts';
import { giveWay, isSliceOver, slicesOf } from '../../../../base/system/pace.ts';
import type { Bytes, ExportedEntry, History, RawEntry } from '../../../../vcs/contract/history.ts';
import type { Revision } from '../../browse/histories.ts';
import { readStart } from '../serving/replies.ts';

export interface Member {
  /** A folder's ends in a slash. */
  path: Bytes;
  kind: 'file' | 'executable' | 'link' | 'folder';
  size: number;
  /** A link's is its target, and always in memory. */
  content: Buffer | AsyncIterable<Buffer>;
}

/** Unix file modes, with the type. */
export const modes = { file: 0o100644, executable: 0o100755, link: 0o120777, folder: 0o40755 };

/** Undefined leaves the subrepository's folder empty. */
export type OpenSubrepo = (parent: Revision, source: Bytes, id: string) => Promise<Revision | undefined>;

const DEEPEST_SUBREPO = 8;
/** Depth alone would not bound a tree that names one subrepository many times on each level. */
const MOST_SUBREPOS = 1000;
/** Files up to this size are read many at a time, since each read is a round trip to another process. */
const SMALL_FILE = MiB / 4;
const BATCH = { files: 500, bytes: MiB };
const LONGEST_TARGET = 4095;

/** Whether unpacking could leave the top folder, or plant a repository's settings. Windows also splits at `\`. */
const isUnsafePath = (path: Bytes): boolean =>
  path.includes('\0') ||
  path.split('/').some((name) => name === '' || name === '.') ||
  path.split(/[/\\]/).some((name) => /^(\.\. *|(\.git|\.hg|git~1|hg~1)[. ]*(:.*)?)$/is.test(name));

const folder = (path: Bytes): Member => ({ path, kind: 'folder', size: 0, content: Buffer.alloc(0) });

/** As a file system that ignores case and Unicode's forms sees it. */
const folded = (path: Bytes): string =>
  Buffer.from(path, 'latin1').toString().normalize().toLowerCase().replaceAll('\\', '/');

type Sized = RawEntry & { size: number };

async function* batchesOf(history: History, entries: RawEntry[]): AsyncGenerator<Sized[]> {
  for (const slice of slicesOf(entries, BATCH.files)) {
    const sizes = await history.sizes(slice.map(({ contentId }) => contentId));
    let [batch, bytes]: [Sized[], number] = [[], 0];
    for (const [at, entry] of slice.entries()) {
      const size = sizes[at]!;
      batch.push({ ...entry, size });
      if (size <= SMALL_FILE) bytes += size;
      if (bytes < BATCH.bytes && at < slice.length - 1) continue;
      yield batch;
      [batch, bytes] = [[], 0];
    }
  }
}

async function* load(history: History, prefix: Bytes, entries: RawEntry[]): AsyncGenerator<Member> {
  for await (const batch of batchesOf(history, entries)) {
    const small = batch.filter(({ size }) => size <= SMALL_FILE);
    const contents = (await history.contents(small.map(({ contentId }) => contentId))).values();
    for (const { path, kind, contentId, size } of batch) {
      const chunks = { [Symbol.asyncIterator]: () => history.read(contentId)[Symbol.asyncIterator]() };
      // Reading a file that has no content fails with the reason.
      const content = size > SMALL_FILE ? chunks : (contents.next().value ?? (await readStart(chunks, size)));
      // A target that no file system could hold is kept as a file.
      const isLink =
        kind === 'link' && size > 0 && size <= LONGEST_TARGET && !(content as Buffer).includes(0);
      const plainKind = kind === 'executable' ? kind : 'file';
      yield { path: prefix + path, kind: isLink ? 'link' : plainKind, size, content };
      if (isSliceOver()) await giveWay();
    }
  }
}

/**
 * What an archive of `root` holds, below the folder `top`. Links come last and never below each other, so
 * that no file is unpacked through one, even from a tree that has a link and a folder of one name.
 */
export async function* listMembers(root: Revision, top: Bytes, open?: OpenSubrepo): AsyncGenerator<Member> {
  const trees: { at: Revision; prefix: Bytes; depth: number; links: RawEntry[] }[] = [
    { at: root, prefix: `${top}/`, depth: 0, links: [] },
  ];
  yield folder(`${top}/`);
  // The list grows while it is walked.
  for (const { at, prefix, depth, links } of trees) {
    let sources: Map<Bytes, Bytes> | undefined;
    const batches: AsyncIterable<ExportedEntry[]> =
      at.history.exported?.(at.id) ?? at.history.walk(at.id, '');
    for await (const batch of batches) {
      const files: RawEntry[] = [];
      for (const entry of batch) {
        if (isUnsafePath(entry.path)) continue;
        if (entry.converted) {
          yield {
            path: prefix + entry.path,
            kind: entry.kind === 'executable' ? entry.kind : 'file',
            ...entry.converted,
          };
          continue;
        }
        if (entry.kind !== 'subrepo') {
          (entry.kind === 'link' ? links : files).push(entry);
          continue;
        }
        const inner = `${prefix}${entry.path}/`;
        yield folder(inner);
        if (!open || depth === DEEPEST_SUBREPO || trees.length > MOST_SUBREPOS) continue;
        sources ??= await at.history.subrepoSources(at.id);
        const source = sources.get(entry.path);
        const subrepo = source && (await open(at, source, entry.contentId));
        if (subrepo) trees.push({ at: subrepo, prefix: inner, depth: depth + 1, links: [] });
      }
      yield* load(at.history, prefix, files);
    }
  }

  const linked = new Set(
    trees.flatMap(({ prefix, links }) => links.map(({ path }) => folded(prefix + path))),
  );
  const isBelowLink = (path: string): boolean =>
    [...path.matchAll(/\//g)].some(({ index }) => linked.has(path.slice(0, index)));
  for (const { at, prefix, links } of trees) {
    const safe = links.filter(({ path }) => !isBelowLink(folded(prefix + path)));
    yield* load(at.history, prefix, safe);
  }
}
