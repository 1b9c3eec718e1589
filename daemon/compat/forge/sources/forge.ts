// What an import reads from a forge, in the same terms for all of them.
import type { MergeRules } from '../../../../schemas/methods/protections.ts';

export type AccessLevel = 'read' | 'write' | 'admin';

export interface Person {
  /** It outlasts a change of the login. */
  key: string;
  login: string;
  fullName?: string | undefined;
  /** Undefined if the forge hides it. */
  email?: string | undefined;
  isBlocked?: boolean | undefined;
}

export interface Team {
  key: string;
  /** As protections name it. */
  name: string;
  members: Person[];
}

export interface ForgeRepo {
  key: string;
  name: string;
  description: string;
  cloneUrl: string;
  /** Anyone can read it, without signing in. */
  isPublic: boolean;
  isArchived: boolean;
  defaultBranch: string;
  hasPullRequests: boolean;
  leftBehind: string[];
}

export interface RepoAccess {
  people: { person: Person; level: AccessLevel }[];
  teams: { key: string; level: AccessLevel }[];
}

export interface ForgeProtection extends Partial<MergeRules> {
  kind: 'branch' | 'tag';
  /** A glob, as the forge has it. */
  pattern: string;
  allowForce: boolean;
  allowDelete: boolean;
  /** Logins and the names of teams. Null for every writer. */
  pushers: { users: string[]; teams: string[] } | null;
}

export interface ForgePullRequest {
  number: number;
  title: string;
  description: string;
  state: 'open' | 'closed' | 'merged';
  isDraft: boolean;
  author: Person;
  reviewers: Person[];
  /** `forkUrl` is null if it comes from the repository itself, and undefined if its fork is gone. */
  source: { branch: string; forkUrl: string | null | undefined };
  targetBranch: string;
  /** A commit of the target from before the merge. */
  base: string | undefined;
  mergedAs: string | undefined;
  endedBy: Person | undefined;
  createdAt: number;
  endedAt: number | undefined;
  /** Differs after any change to it or its comments. */
  version: string;
  updatedAt: number;
}

export interface ForgeComment {
  /** Unique within its pull request. */
  key: string;
  author: Person;
  text: string;
  createdAt: number;
  /** `head` is the commit that was judged. */
  review?: { vote: 'approved' | 'rejected'; head: string } | undefined;
  place?: {
    /** The same for all comments of one thread. */
    thread: string;
    path: string;
    /** As in `o12` or `n12`. Undefined for a whole file. */
    line: string | undefined;
    /** The diff up to that line. */
    hunk: string;
    resolvedBy?: Person | undefined;
  };
}

/** Notes in the report something that does not come along. */
export type LeaveBehind = (words: string) => void;

/** One organisation, or one user. Whatever fails throws an AppError. */
export interface Forge {
  repos(): Promise<ForgeRepo[]>;
  teams(): Promise<Team[]>;
  accessTo(repo: ForgeRepo): Promise<RepoAccess>;
  /** Each rule that Faliro lacks is left behind. */
  protectionsOf(repo: ForgeRepo, leave: LeaveBehind): Promise<ForgeProtection[]>;
  /** Oldest first. */
  pullRequestsOf(repo: ForgeRepo): Promise<ForgePullRequest[]>;
  commentsOn(repo: ForgeRepo, number: number): Promise<ForgeComment[]>;
  /** With the name and the address, where lists leave those out. */
  complete(person: Person): Promise<Person>;
}

/** Stands for an account that the forge has deleted. */
export const GHOST: Person = { key: 'ghost', login: 'ghost' };

export const timeOf = (text: string | null | undefined): number | undefined =>
  Date.parse(text ?? '') || undefined;

/** Forges give these in place of an address that they hide. */
export const realEmail = (email: string | null | undefined): string | undefined =>
  email && !/@(.*\.)?noreply\./i.test(email) ? email.toLowerCase() : undefined;

/** The names of those flags that are set. */
export const namesOfSet = (flags: Record<string, unknown>): string[] =>
  Object.keys(flags).filter((name) => Boolean(flags[name]));
