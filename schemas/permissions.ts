import { z } from 'zod';
import { levels } from './levels.ts';

export { atLeast } from './levels.ts';

export const Level = z.enum(levels).meta({ id: 'Level' });
export type Level = z.infer<typeof Level>;

/** What access is granted on, and what people call it. */
export const guardedKinds = { repo: 'repository', repoGroup: 'repository group', userGroup: 'user group' };
export type GuardedKind = keyof typeof guardedKinds;

/** Rights that belong to no object, and what each allows. */
export const rightMeanings = {
  createRepo: 'create top-level repositories',
  fork: 'fork repositories',
  createUserGroup: 'create user groups',
};
export type Right = keyof typeof rightMeanings;

export const Rights = z
  .strictObject({ createRepo: z.boolean(), fork: z.boolean(), createUserGroup: z.boolean() })
  .meta({ id: 'Rights' });
export type Rights = z.infer<typeof Rights>;

export const OwnRights = Rights.partial().meta({
  id: 'OwnRights',
  description: 'A right that is absent is inherited.',
});
export type OwnRights = z.infer<typeof OwnRights>;

/** What a method demands of its caller. A rule about a parameter that was not given holds. */
export type Rule<Param extends string = string> =
  | { needs: 'nothing' }
  | { needs: 'visit' }
  | { needs: 'signIn' }
  | { needs: 'admin' }
  | { needs: 'right'; right: Right }
  | { needs: 'adminToSet'; param: Param }
  | { needs: 'self'; param: Param }
  // With `orStatusKey`, a key with the access `status` counts as one with `write`.
  | { needs: GuardedKind; param: Param; level: Exclude<Level, 'none'>; orStatusKey?: true }
  | { needs: 'repoPlace' | 'repoGroupPlace'; param: Param };

export function describeRule(rule: Rule): string {
  switch (rule.needs) {
    case 'nothing':
      return 'anyone';
    case 'visit':
      return 'signed in, or anonymous access is on';
    case 'signIn':
      return 'signed in';
    case 'admin':
      return 'administrator';
    case 'right':
      return `the right to ${rightMeanings[rule.right]}`;
    case 'adminToSet':
      return `administrator to set \`${rule.param}\``;
    case 'self':
      return `\`${rule.param}\` is the caller, or administrator`;
    case 'repoPlace':
      return `may create a repository at \`${rule.param}\``;
    case 'repoGroupPlace':
      return `may create a repository group at \`${rule.param}\``;
    default:
      return `${rule.level} on \`${rule.param}\`${rule.orStatusKey ? ' (a key needs only `status`)' : ''}`;
  }
}
