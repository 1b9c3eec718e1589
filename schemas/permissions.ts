import { z } from 'zod';

export const Level = z.enum(['none', 'read', 'write', 'admin']);
export type Level = z.infer<typeof Level>;

export function atLeast(level: Level, needed: Level): boolean {
  return Level.options.indexOf(level) >= Level.options.indexOf(needed);
}

/** What a method demands of its caller. `param` names the parameter that holds the object. */
export type Rule<Param extends string = string> =
  /** Open to all; the result holds only what the caller may see. */
  | { needs: 'nothing' }
  | { needs: 'signIn' }
  | { needs: 'admin' }
  /** Only administrators may give this parameter. */
  | { needs: 'adminToSet'; param: Param }
  /** The user named is the caller, or the caller is an administrator. */
  | { needs: 'self'; param: Param }
  | { needs: 'repo'; param: Param; level: Exclude<Level, 'none'> }
  /** The caller may create a repository of that full name. */
  | { needs: 'repoPlace'; param: Param };
