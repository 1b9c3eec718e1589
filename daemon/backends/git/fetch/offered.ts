// Lets a build server fetch `refs/pull/N/head` from the target of a pull request that comes from a fork. The target
// has neither that ref nor its objects, so it is served only to whoever asks for it by name, in protocol 2.

import type { RequestRules } from '../../../vcs/contract/rules.ts';
import { pullRef } from '../repo/refs.ts';
import { keptObjects } from '../repo/kept-objects.ts';

/** A fetch of pull requests names few, and a clone names every ref. */
const MOST_ASKED = 8;

type Offers = RequestRules['offers'];

function argumentsIn(opening: string, pattern: RegExp): string[] {
  const found = new Set<string>();
  for (const [, value] of opening.matchAll(pattern)) if (found.add(value!).size > MOST_ASKED) return [];
  return [...found];
}

/** The lines that an `ls-refs` gets beside those of the repository's own refs. */
export const offeredRefLines = (opening: string, offers: Offers): string[] =>
  argumentsIn(opening, /[\da-f]{4}ref-prefix refs\/pull\/(\d{1,15})\/head/g).flatMap((id) => {
    const head = offers.headOf(Number(id));
    return head ? `${head} ${pullRef(Number(id))}` : [];
  });

/** The folders with the objects that a fetch wants and the repository may lack. */
export const offeredObjects = (gitDir: string, opening: string, offers: Offers): string[] =>
  argumentsIn(opening, /[\da-f]{4}want ([\da-f]{64}(?![\da-f])|[\da-f]{40})/g).flatMap((hash) => {
    const id = offers.pullRequestWith(hash);
    return id === undefined ? [] : keptObjects(gitDir, id);
  });
