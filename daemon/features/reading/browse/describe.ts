import type { Changeset, ChangesetPart, Person } from '../../../../schemas/browse.ts';
import { MiB } from '../../../../schemas/units.ts';
import { mapPaced, slicesOf } from '../../../base/system/pace.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import { cutText, ELLIPSIS, LISTED } from '../../../vcs/contract/extent.ts';
import type { Bytes, Extent, History, RawChangeset } from '../../../vcs/contract/history.ts';
import type { TextService } from '../text/text-service.ts';
import type { Histories } from './histories.ts';

const LONGEST_SUMMARY = 500;
const BATCH = 100;
/** Once a list has read this much, the rest of its changesets are read only as far as a page shows them. */
const LIST_BYTES = 4 * MiB;
const BRIEF: Extent = { messageBytes: LONGEST_SUMMARY, links: 8 };
const BYTES_PER_LINK = 40;

/** Takes `Name <address>`, or either part alone. */
export function describePerson({ users }: { users: Users }, signature: string): Person {
  const open = signature.lastIndexOf('<');
  const isBareAddress = open < 0 && /^[^\s@]+@[^\s@]+$/.test(signature);
  const email = (
    open < 0 ? (isBareAddress ? signature : '') : signature.slice(open + 1).split('>')[0]!
  ).trim();
  const name = (open < 0 ? signature : signature.slice(0, open)).trim() || email;
  return { name, email, username: (email.includes('@') && users.findByLogin(email)?.username) || null };
}

interface Parts {
  users: Users;
  histories: Histories;
  text: TextService;
}

/** One of a changeset's names. If it is cut, it ends in an ellipsis. */
export const showPart = (
  histories: Histories,
  { cut, encoding }: RawChangeset,
  part: Extract<ChangesetPart, 'author' | 'committer' | 'branch'>,
  name: Bytes,
): string => histories.show(name, part === 'branch' ? null : encoding) + (cut.includes(part) ? ELLIPSIS : '');

export async function describeChangesets(
  parts: Parts,
  repo: RepoRecord,
  raw: RawChangeset[],
): Promise<Changeset[]> {
  const { histories, text } = parts;
  const described = await mapPaced(raw, (changeset) => {
    const { author, committer, message, encoding, branch, topic, refs, ...rest } = changeset;
    return {
      ...rest,
      author: describePerson(parts, showPart(histories, changeset, 'author', author)),
      committer: committer && {
        ...describePerson(parts, showPart(histories, changeset, 'committer', committer.name)),
        date: committer.date,
      },
      message: histories.show(message, encoding).trim(),
      branch: branch === null ? null : showPart(histories, changeset, 'branch', branch),
      ...(topic && { topic: histories.showName(topic) }),
      refs: refs.map(({ kind, name }) => ({ kind, name: histories.show(name) })),
    };
  });
  const firstLines = described.map(({ message }) =>
    cutText(message, LONGEST_SUMMARY).split('\n', 1)[0]!.trimEnd(),
  );
  const summaries = await text.link(firstLines, repo.name);
  return described.map((changeset, at) => ({ ...changeset, summary: summaries[at]! }));
}

const sizeOf = ({ message, parents, refs }: RawChangeset): number =>
  refs.reduce(
    (size, { name }) => size + BYTES_PER_LINK + name.length,
    message.length + BYTES_PER_LINK * parents.length,
  );

/** For a list of any length. */
export async function loadChangesets(
  parts: Parts,
  repo: RepoRecord,
  history: History,
  ids: string[],
): Promise<Changeset[]> {
  const changesets: Changeset[] = [];
  let size = 0;
  for (const batch of slicesOf(ids, BATCH)) {
    const raw = await history.changesets(batch, size < LIST_BYTES ? LISTED : BRIEF);
    for (const changeset of raw) size += sizeOf(changeset);
    changesets.push(...(await describeChangesets(parts, repo, raw)));
  }
  return changesets;
}
