import type { RichText } from '../../../../schemas/browse.ts';

/** Stands for the characters from `start` up to `end`. */
export type Link = RichText[number] & { start: number; end: number };

/** The rest of a text stays plain. */
export const LONGEST_LINKED = 64 * 1024;

// These run on the daemon's thread, so each must take time linear in the text.
const ADDRESS = /\bhttps?:\/\/[\p{L}\p{N}[][^\s<>"`\p{C}]*/gu;
const HASH = /\b(?=\w{12})(?<![\p{L}\p{N}-])(?:[\da-fA-F]{12,40}|[\da-f]{64})(?![\p{L}\p{N}_-])/gu;
const MENTION = /(?<![a-z\d/])@(\w(?:[\w.-]*\w)?)([.-]{0,3})/gi;
const STARRED = /(?<!\S)\*[^\s*][^*\n]*(?<!\s)\*(?![\w*])/g;

const OPENERS: Record<string, string> = { ')': '(', ']': '[', '}': '{' };

/** A closing bracket belongs to the address only if the address opened it. */
function withoutPunctuation(address: string): string {
  const unopened = new Map<string, number>();
  for (const [closer, opener] of Object.entries(OPENERS))
    unopened.set(closer, address.split(closer).length - address.split(opener).length);
  let end = address.length;
  for (; ; end--) {
    const last = address[end - 1]!;
    const surplus = unopened.get(last) ?? 0;
    if (surplus > 0) unopened.set(last, surplus - 1);
    else if (!/[.,:;!?'*’”»。，]/.test(last)) return address.slice(0, end);
  }
}

const isOverlapping = (one: Link, other: Link): boolean => one.start < other.end && other.start < one.end;

/** On overlap an issue link wins over a hash, and over a URL that it covers whole; `#1` inside a URL is a fragment. */
function chooseLinks(text: string, issues: Link[]): Link[] {
  const addresses = Array.from(text.matchAll(ADDRESS), ({ index, 0: found }): Link => {
    const url = withoutPunctuation(found);
    return { start: index, end: index + url.length, text: url, url };
  });
  const hashes = Array.from(text.matchAll(HASH), ({ index, 0: hash }): Link => ({
    start: index,
    end: index + hash.length,
    text: hash,
    changeset: hash.toLowerCase(),
  }));
  const cutsAddress = (issue: Link): boolean =>
    addresses.some(
      (address) => isOverlapping(issue, address) && (address.start < issue.start || issue.end < address.end),
    );
  const candidates = [...issues.filter((issue) => !cutsAddress(issue)), ...addresses, ...hashes];
  if (candidates.length < 2) return candidates;
  const taken = new Uint8Array(text.length);
  return candidates
    .filter(({ start, end }) => !taken.subarray(start, end).includes(1) && taken.fill(1, start, end))
    .sort((one, other) => one.start - other.start);
}

export type IsUser = (name: string) => boolean;

/** Dots and dashes after a name end the sentence, unless a user's name has them. `index` is that of the `@`. */
export function* mentionsIn(text: string, isUser: IsUser): Generator<{ index: number; name: string }> {
  for (const { index, 1: stem = '', 2: ending = '' } of text.matchAll(MENTION)) {
    let name = stem + ending;
    while (name !== stem && !isUser(name)) name = name.slice(0, -1);
    yield { index, name };
  }
}

export function toRichText(text: string, issues: Link[], isUser: IsUser = () => false): RichText {
  const linked = text.slice(0, LONGEST_LINKED);
  const isBold = new Uint8Array(/[@*]/.test(linked) ? linked.length : 0);
  if (isBold.length > 0) {
    for (const { index, name } of mentionsIn(linked, isUser)) isBold.fill(1, index, index + 1 + name.length);
    for (const { index, 0: found } of linked.matchAll(STARRED)) isBold.fill(1, index, index + found.length);
  }

  const pieces: RichText = [];
  let at = 0;
  const addPlain = (end: number): void => {
    while (at < end) {
      const change = isBold.subarray(at, end).indexOf(isBold[at] ? 0 : 1);
      const next = change >= 0 ? at + change : isBold[at] ? Math.min(end, isBold.length) : end;
      pieces.push({ text: text.slice(at, next), ...(isBold[at] === 1 && { bold: true }) });
      at = next;
    }
  };
  for (const { start, end, ...link } of chooseLinks(linked, issues)) {
    addPlain(start);
    pieces.push(isBold[start] && isBold[end - 1] ? { ...link, bold: true } : link);
    at = end;
  }
  addPlain(text.length);
  return pieces;
}
