import type { Changeset, Person } from '../../../../schemas/browse.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { History, RawChangeset } from '../../../vcs/contract/history.ts';
import type { TextService } from '../text/text-service.ts';
import type { Histories } from './histories.ts';

const LONGEST_SUMMARY = 500;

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

export async function describeChangesets(
  parts: Parts,
  repo: RepoRecord,
  raw: RawChangeset[],
): Promise<Changeset[]> {
  const { histories, text } = parts;
  const messages = raw.map(({ message, encoding }) => histories.show(message, encoding).trim());
  const firstLines = messages.map((message) =>
    message.slice(0, LONGEST_SUMMARY).split('\n', 1)[0]!.trimEnd(),
  );
  const summaries = await text.link(firstLines, repo.name);
  return raw.map(({ author, committer, encoding, branch, refs, ...rest }, at) => ({
    ...rest,
    author: describePerson(parts, histories.show(author, encoding)),
    committer: committer && {
      ...describePerson(parts, histories.show(committer.name, encoding)),
      date: committer.date,
    },
    message: messages[at]!,
    summary: summaries[at]!,
    branch: branch === null ? null : histories.show(branch),
    refs: refs.map(({ kind, name }) => ({ kind, name: histories.show(name) })),
  }));
}

export const loadChangesets = async (
  parts: Parts,
  repo: RepoRecord,
  history: History,
  ids: string[],
): Promise<Changeset[]> => describeChangesets(parts, repo, await history.changesets(ids));
