import { filterMapPaced } from '../../../base/system/pace.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';
import type { RefName, RefValue } from '../../../vcs/contract/refs.ts';
import type { RequestRules } from '../../../vcs/contract/rules.ts';
import type { Git } from './git-program.ts';
import type { RepoConfig } from './repo-config.ts';

/** Refs `<pull request>-<hash>` below this hold what pull requests need of the target's own history. */
export const PINS = 'refs/faliro';

/** The ref that publishes a pull request's head in its source repository. */
export const pullRef = (id: number): string => `refs/pull/${id}/head`;

function pullRequestOf(ref: Bytes): number | undefined {
  const id = /^refs\/pull\/(\d{1,15})\/head$/.exec(ref)?.[1];
  return id === undefined ? undefined : Number(id);
}

export const isReviewRef = (ref: Bytes): boolean =>
  ref.startsWith(`${PINS}/`) || pullRequestOf(ref) !== undefined;

/** Nobody can push to the refs that code review keeps, and a mirror's push leaves them alone. */
export const hidingReviewRefs = (
  config: RepoConfig,
  rules: Pick<RequestRules, 'isSourceOf'>,
): RepoConfig => ({
  ...config,
  isHidden(ref) {
    const id = pullRequestOf(ref);
    return config.isHidden(ref) || ref.startsWith(`${PINS}/`) || (id !== undefined && rules.isSourceOf(id));
  },
});

export function splitRef(ref: Bytes): RefName {
  const [, space, name = ref] = /^refs\/(heads|tags)\/([^]+)$/.exec(ref) ?? [];
  return { kind: space === 'heads' ? 'branch' : space === 'tags' ? 'tag' : 'other', name };
}

/** Its output has a line for each ref: the id, the name and, for a symbolic ref, its target. */
export const LIST_REFS = ['for-each-ref', '--format=%(objectname) %(refname) %(symref)'];

export const listBranches = (git: Git): Promise<Bytes[]> =>
  git.lines(['for-each-ref', '--format=%(refname)', 'refs/heads']);

export async function readAllRefs(git: Git, { withSymbolic = false } = {}): Promise<RefValue[]> {
  return filterMapPaced(await git.lines(LIST_REFS), (line) => {
    const [id = '', ref = '', target] = line.split(' ');
    return target && !withSymbolic ? undefined : { ...splitRef(ref), id };
  });
}
