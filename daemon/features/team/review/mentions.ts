import { DEFAULT_USER_ID, type Users } from '../../../model/accounts/users.ts';
import { MENTION } from '../../reading/text/rich-text.ts';

/** Code is quoted, not addressed: a decorator or an annotation mentions nobody. */
const CODE = /^ {0,3}(```|~~~)[^]*?(?:^ {0,3}\1|$(?![^]))|`[^`\n]*`/gm;

/** The names after `@`, in lower case, each once. */
export function findMentions(text: string): string[] {
  const found = text.replace(CODE, ' ').matchAll(MENTION);
  return [...new Set(Array.from(found, ([mention]) => mention.slice(1).toLowerCase()))];
}

/** The accounts that `text` mentions and `earlier` did not. They need not be able to read the repository. */
export function mentionedIds(users: Users, text: string, earlier = ''): number[] {
  const known = new Set(findMentions(earlier));
  return findMentions(text)
    .filter((name) => !known.has(name))
    .flatMap((name) => users.find(name)?.id ?? [])
    .filter((id) => id !== DEFAULT_USER_ID);
}
