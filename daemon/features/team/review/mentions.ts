import { forEachPaced } from '../../../base/system/pace.ts';
import { DEFAULT_USER_ID, type Users } from '../../../model/accounts/users.ts';
import { MENTION } from '../../reading/text/rich-text.ts';
import type { CommentHtml, Written } from './comment-html.ts';

/** With the dots and dashes after it, which may end either the name or the sentence. */
const WITH_ENDING = new RegExp(`${MENTION.source}[.-]{0,3}`, MENTION.flags);

/** The accounts that a text mentions, as it is rendered. They need not be able to read the repository. */
export async function mentionedIds(
  { users, html }: { users: Users; html: CommentHtml },
  written: Written,
): Promise<number[]> {
  if (!written.text.includes('@')) return [];
  const mentions = (await html.proseOf(written)).flatMap((text) => text.match(WITH_ENDING) ?? []);
  const find = (name: string): number | undefined =>
    users.find(name)?.id ?? (/[.-]$/.test(name) ? find(name.slice(0, -1)) : undefined);
  const ids = new Set<number | undefined>();
  await forEachPaced(new Set(mentions), (mention) => ids.add(find(mention.slice(1))));
  return [...ids].filter((id): id is number => id !== undefined && id !== DEFAULT_USER_ID);
}
