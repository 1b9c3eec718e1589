import { z } from 'zod';

const url = z.string().describe('Without credentials.');
const mirror = { id: z.int(), url };
const pull = {
  url: url.nullable().describe("Without credentials. Null for a fork's origin."),
  scheduled: z.boolean(),
};

export const remoteEvents = {
  'repo.forked': z.object({ fork: z.string().nullable().describe('Null unless everyone can read it.') }),
  'repo.imported': z.object({ url }),
  'repo.creationFailed': z.object({ message: z.string() }),
  'repo.forgotten': z.object({}),
  'remote.changed': z.object({ url, every: z.string().nullable() }),
  'remote.removed': z.object({}),
  'remote.pulled': z.object({ ...pull, changed: z.boolean() }),
  'remote.pullFailed': z.object({ ...pull, message: z.string() }),
  'mirror.created': z.object(mirror),
  'mirror.updated': z.object({ ...mirror, fields: z.array(z.string()) }),
  'mirror.deleted': z.object(mirror),
  'mirror.failed': z.object({ ...mirror, message: z.string() }),
  'mirror.recovered': z.object(mirror),
};

export const remoteReadersEvents = ['repo.forked', 'remote.changed', 'remote.removed'] as const;
