import type { User } from '../../../schemas/methods/users.ts';
import { methodLooks } from '../sign-in/method-looks.ts';

/** The title of the sign-in method that manages the account; undefined for a local one. */
export function outsideMethodOf({ externType }: User): string | undefined {
  if (['internal', ''].includes(externType)) return undefined;
  // An imported account may name a method that this server lacks.
  return Object.entries(methodLooks()).find(([name]) => name === externType)?.[1].title ?? externType;
}
