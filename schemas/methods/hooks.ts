import { z } from 'zod';
import { RepoType } from '../history.ts';
import { Done, method, pageOf, paging, Time } from '../method.ts';
import { RepoRef } from '../names.ts';

export const HookTrigger = z
  .enum(['beforePush', 'afterPush', 'hgrc'])
  .describe(
    '`beforePush` refuses the push by failing. `hgrc` is an entry of [hooks] that Mercurial runs itself.',
  );
export type HookTrigger = z.infer<typeof HookTrigger>;

const name = z
  .string()
  .regex(/^\w[\w.-]{0,99}$/, 'must be up to 100 letters, digits, "_", "." or "-"')
  .describe("Hooks run in the order of their names. For `hgrc`, the entry's key, such as `changegroup.ci`.");

const command = z
  .string()
  .trim()
  .min(1, 'must not be empty')
  .max(10_000)
  .refine((text) => !text.includes('\0'), 'must not hold a NUL character')
  .describe("Run by /bin/sh in the repository's folder. For `hgrc`, also `python:module.function`.");

const repoType = RepoType.nullable().describe('Runs only for repositories of this type; null for both.');

export const Hook = z
  .object({
    id: z.int(),
    name: z.string(),
    repo: z.string().nullable().describe('Null if it runs for every repository.'),
    repoType,
    trigger: HookTrigger,
    command: z.string(),
    enabled: z.boolean(),
    createdAt: Time,
  })
  .meta({ id: 'Hook' });
export type Hook = z.infer<typeof Hook>;

export const listHooks = method('hook.list', {
  summary: 'Lists custom hooks by name. The built-in ones are the site settings named `hook_…`.',
  effect: 'read',
  permission: [{ needs: 'admin' }],
  params: {
    repo: RepoRef.nullable()
      .optional()
      .describe("Keeps only this repository's own hooks; null, only those for every repository."),
    ...paging,
  },
  result: pageOf(Hook).extend({
    editable: z.boolean().describe('False if `allow_custom_hooks_settings` is off.'),
  }),
});

export const createHook = method('hook.create', {
  summary: "Adds a command that runs on the server, as the daemon's user, before or after a push.",
  effect: 'write',
  permission: [{ needs: 'admin' }],
  params: {
    name,
    trigger: HookTrigger,
    command,
    repo: RepoRef.nullable().default(null).describe('Runs only for this repository; null for all.'),
    repoType: repoType.default(null),
    enabled: z.boolean().default(true),
  },
  result: Hook,
});

export const updateHook = method('hook.update', {
  summary: 'Changes a custom hook. What is absent stays as it is.',
  effect: 'write',
  permission: [{ needs: 'admin' }],
  params: {
    id: z.int(),
    name: name.optional(),
    trigger: HookTrigger.optional(),
    command: command.optional(),
    repoType: repoType.optional(),
    enabled: z.boolean().optional(),
  },
  result: Hook,
});

export const deleteHook = method('hook.delete', {
  summary: 'Removes a custom hook.',
  effect: 'write',
  permission: [{ needs: 'admin' }],
  params: { id: z.int() },
  result: Done,
});
