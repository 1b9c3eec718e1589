// A pusher chooses how long a message or a name is, so readers say how much of it they take.
import type { ChangesetPart } from '../../../schemas/browse.ts';
import type { ChangesetSummary } from '../../../schemas/history.ts';
import { KiB } from '../../../schemas/units.ts';
import type { Bytes, Extent, RawChangeset } from './history.ts';

/** Holds nearly every changeset that a person wrote. */
export const LISTED: Extent = { messageBytes: 16 * KiB, links: 100 };
/** Of an author, a committer, a branch or a ref. */
export const NAME_BYTES = 1000;
/** Ends a name that is cut. */
export const ELLIPSIS = '…';

const LONGEST_WORD = 100;

/**
 * At most `most` bytes. Half a character would make the whole text look like another encoding, so it ends before
 * a nearby space, which is a boundary in Shift JIS and GBK too, or else between characters of UTF-8.
 */
export function cutBytes(bytes: Bytes, most: number): Bytes {
  if (bytes.length <= most) return bytes;
  for (let end = most; end > Math.max(most - LONGEST_WORD, 0); end--)
    if (bytes.charCodeAt(end) <= 0x20) return bytes.slice(0, end);
  let end = most;
  while (end > Math.max(most - 3, 0) && bytes.charCodeAt(end) >> 6 === 0b10) end--;
  return bytes.slice(0, end);
}

/** A back end reads each part to a little beyond its limit, and this makes the same cut for both systems. */
export function cutChangeset(read: Omit<RawChangeset, 'cut'>, { messageBytes, links }: Extent): RawChangeset {
  const cut = new Set<ChangesetPart>();
  function text(part: ChangesetPart, bytes: Bytes, most = NAME_BYTES): Bytes {
    if (bytes.length > most) cut.add(part);
    return cutBytes(bytes, most);
  }
  const { committer, branch } = read;
  const refs = read.refs.slice(0, links).filter(({ name }) => name.length <= NAME_BYTES);
  if (read.parents.length > links) cut.add('parents');
  if (refs.length < read.refCount) cut.add('refs');
  return {
    ...read,
    parents: read.parents.slice(0, links),
    author: text('author', read.author),
    committer: committer && { ...committer, name: text('committer', committer.name) },
    message: text('message', read.message, messageBytes),
    branch: branch === null ? null : text('branch', branch),
    refs,
    cut: [...cut],
  };
}

/** At most `most` UTF-16 code units, and no half of a surrogate pair. */
export const cutText = (text: string, most: number): string =>
  text.length > most ? text.slice(0, most).replace(/[\ud800-\udbff]$/, '') : text;

/** A tip is stored with its repository, and comes with it in every list. */
export function cutSummary(summary: ChangesetSummary): ChangesetSummary {
  const [author, message] = [
    cutText(summary.author, NAME_BYTES),
    cutText(summary.message, LISTED.messageBytes),
  ];
  const cut = (['author', 'message'] as const).filter((part) => summary[part] !== { author, message }[part]);
  return cut.length > 0 ? { ...summary, author, message, cut } : summary;
}
