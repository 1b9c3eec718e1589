import { AppError } from '../../../../schemas/errors.ts';
import { type Caller, signedIn } from '../../../model/accounts/caller.ts';
import type { CommitWords } from '../../../vcs/contract/editor.ts';
import { withLineFeeds } from './text-file.ts';

const clean = (text: string): string => text.replace(/[<>\p{Cc}\s]+/gu, ' ').trim();

export const signer = (name: string, email: string): CommitWords['author'] => ({
  name: clean(name),
  email: clean(email),
});

/** For a commit that the caller makes now. */
export function commitWords(caller: Caller, message: string | undefined, ifEmpty = ''): CommitWords {
  if (message?.includes('\0'))
    throw new AppError('invalid_input', 'a message cannot hold a null character', { field: 'message' });
  const { firstName, lastName, username, email } = signedIn(caller);
  return {
    author: signer(clean(`${firstName} ${lastName}`) || username, email),
    message: withLineFeeds(message ?? '').trim() || ifEmpty,
    time: Math.floor(Date.now() / 1000),
  };
}
