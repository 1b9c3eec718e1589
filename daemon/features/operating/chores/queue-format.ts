// What daemon and workers exchange through Redis. It holds no secret, and no path outside `repos_dir`.
import { join, relative } from 'node:path';
import { z } from 'zod';
import { AppError, type ErrorData } from '../../../../schemas/errors.ts';
import { RepoType } from '../../../../schemas/history.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { ChoreInput, ChoreName } from '../../../vcs/contract/chores.ts';

/** `declined` leaves the chore to the daemon. */
export type Outcome = { result: unknown } | { error: ErrorData } | { declined: string };

/** Each worker keeps this key from expiring. */
export const heartbeatKey = ({ queue_name }: Settings): string => `bull:${queue_name}:heartbeat`;

const PATH_FIELDS = new Set(['path', 'target', 'stagingDir']);

/** Machines may mount the repository folder in different places. */
export function toQueue(root: string, input: object): object {
  return Object.fromEntries(
    Object.entries(input).map(([key, value]: [string, unknown]) => [
      key,
      PATH_FIELDS.has(key) ? relative(root, String(value)) : value,
    ]),
  );
}

export function fromQueue(root: string, name: string, data: unknown): ChoreInput<ChoreName> {
  const path = z
    .string()
    .refine((text) => text.split('/').every((part) => part !== '' && part !== '..'))
    .transform((text) => join(root, text));
  const inputs: { [Name in ChoreName]: z.ZodType<ChoreInput<Name>> } = {
    checkPacks: z.object({ path, packNames: z.array(z.string().regex(/^pack-\w+$/)) }),
    checkRepo: z.object({ path, type: RepoType, quick: z.boolean() }),
    checkLargeFiles: z.object({ path, type: RepoType, quick: z.boolean() }),
    tidy: z.object({ path, type: RepoType }),
    fork: z.object({ path, type: RepoType, target: path, stagingDir: path }),
  };
  const input = Object.hasOwn(inputs, name) ? inputs[name as ChoreName].safeParse(data).data : undefined;
  if (input) return input;
  throw new AppError(
    'invalid_input',
    `this worker cannot read the chore ${name}; is it of the daemon's version?`,
  );
}
