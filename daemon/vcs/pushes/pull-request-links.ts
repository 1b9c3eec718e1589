import { isBranchLike, isPlainName, revOf } from '../../../schemas/revisions.ts';
import { pageUrl, type SiteUrl } from '../../base/http/site-url.ts';
import type { Backends } from '../contract/backends.ts';
import { NAME_BYTES } from '../contract/extent.ts';
import { type RefMove, showName } from '../contract/refs.ts';
import type { RunningPush } from './running-push.ts';
import type { RefKind } from '../../../schemas/browse.ts';

/** A push of more refs is a move or a mirror, and no piece of work. */
const MOST_MOVES = 5;

export interface LinkParts {
  siteUrl: SiteUrl;
  backends: Backends;
}

/** Lines that lead a client from each branch that it has made to the form for a pull request. */
export async function pullRequestLinks(
  { siteUrl, backends }: LinkParts,
  { request, repo: { path } }: RunningPush,
  moves: RefMove[],
): Promise<string[]> {
  const { repo, cause, siteBase } = request;
  if (moves.length > MOST_MOVES || (cause !== 'push' && cause !== 'upload')) return [];
  const made = moves.filter(
    (move) => isBranchLike(move) && move.before === null && move.name.length <= NAME_BYTES,
  );
  if (made.length === 0) return [];
  const main = repo.chosenBranch ?? (await backends.require(repo.type).defaultBranch(path));
  // The first push has nothing to be merged into.
  if (made.some(({ name }) => name === main.name)) return [];
  return made.flatMap(({ kind, name: bytes }) => {
    const name = showName(bytes).replace(/\p{Cc}/gu, '?');
    const branch = isPlainName(name) ? name : revOf({ kind: kind as RefKind, name });
    const page = pageUrl(siteBase?.() ?? siteUrl.base, `${repo.name}/pull-request/new`);
    return [`To open a pull request for \`${name}\`, visit:`, `  ${page}?${new URLSearchParams({ branch })}`];
  });
}
