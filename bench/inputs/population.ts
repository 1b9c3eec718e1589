import type { Faliro } from '../servers/faliro.ts';

export interface Population {
  /** An ordinary user's key. The user is in one user group, and can read most repositories. */
  memberKey: string;
  adminKey: string;
  /** A private repository that the member can read. */
  privateRepo: string;
}

export const MEMBER = { username: 'user-0', password: 'benchmark' };
/** Holds every second repository; the others are spread over many small groups. */
export const BIG_GROUP = 'group-0';
/** Holds every second user. */
export const BIG_TEAM = 'team-0';

const CALLS_AT_ONCE = 16;

async function repeat(count: number, step: (index: number) => Promise<unknown>): Promise<void> {
  let next = 0;
  async function work(): Promise<void> {
    while (next < count) await step(next++);
  }
  await Promise.all(Array.from({ length: CALLS_AT_ONCE }, work));
}

/**
 * Gives a new daemon `size` users and empty Git repositories, and a quarter as many groups of each kind,
 * all through its API. Every fifth repository is private to one user group.
 */
export async function populate(faliro: Pick<Faliro, 'rpc'>, size: number): Promise<Population> {
  const groups = Math.ceil(size / 4);
  const groupOf = (index: number) => (index % 2 === 0 ? 0 : (index >> 1) % groups);
  const repoName = (index: number) => `group-${groupOf(index)}/repo-${index}`;

  await repeat(groups, async (index) => {
    await faliro.rpc('userGroup.create', { name: `team-${index}` });
    await faliro.rpc('repoGroup.create', { name: `group-${index}` });
  });
  await repeat(size, async (index) => {
    const username = `user-${index}`;
    const email = `${username}@example.com`;
    await faliro.rpc('user.create', { username, email, ...(index === 0 && MEMBER) });
    await faliro.rpc('userGroup.addMember', { userGroup: `team-${groupOf(index)}`, user: username });
  });
  await repeat(size, async (index) => {
    const repo = repoName(index);
    const isPrivate = index % 5 === 0;
    await faliro.rpc('repo.create', { name: repo, type: 'git', private: isPrivate });
    if (isPrivate)
      await faliro.rpc('repo.grant', { repo, holderGroup: `team-${groupOf(index)}`, level: 'write' });
  });

  await faliro.rpc('user.create', { username: 'manager', email: 'manager@example.com', admin: true });
  const keyOf = async (user: string) => (await faliro.rpc<{ key: string }>('user.resetApiKey', { user })).key;
  return {
    memberKey: await keyOf(MEMBER.username),
    adminKey: await keyOf('manager'),
    privateRepo: repoName(0),
  };
}
