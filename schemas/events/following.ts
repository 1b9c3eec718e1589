import { z } from 'zod';

const followed = z.object({ username: z.string().describe('Who is followed. The subject is the follower.') });

export const followingEvents = {
  'repo.followed': z.object({}),
  'repo.unfollowed': z.object({}),
  'repo.publicJournalChanged': z.object({ listed: z.boolean() }),
  'user.followed': followed,
  'user.unfollowed': followed,
};

export const followingReadersEvents = ['repo.followed', 'repo.unfollowed'] as const;
