import { forEachPaced } from '../../../base/system/pace.ts';
import { DEFAULT_USER_ID, type Users } from '../../../model/accounts/users.ts';
import { mentionsIn } from '../../reading/text/rich-text.ts';
import type { CommentHtml, Written } from './comment-html.ts';

/** The accounts that a text mentions, as it is rendered. They need not be able to read the repository. */
export async function mentionedIds(
  { users, html }: { users: Users; html: CommentHtml },
  written: Written,
): Promise<number[]> {
  if (!written.text.includes('@')) return [];
  const ids = new Set<number | undefined>();
  const mentions = mentionsIn(
    (await html.proseOf(written)).join(' '),
    (name) => users.find(name) !== undefined,
  );
  await forEachPaced(mentions, ({ name }) => ids.add(users.find(name)?.id));
  return [...ids].filter((id): id is number => id !== undefined && id !== DEFAULT_USER_ID);
}
