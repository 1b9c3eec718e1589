import { UserGroupName } from '../../../schemas/names.ts';
import { foldName } from '../../../schemas/paths.ts';
import { commaList } from './method.ts';

export interface GroupPlan {
  /** The user groups that the person belongs in. */
  wanted: string[];
  /**
   * Folded names of the user groups that the rules name. Their membership is synchronised even if they
   * were made by hand.
   */
  named: Set<string>;
}

/** `rules` is a comma list of `outside name`, `outside name=user group` and `*`. */
export function planGroups(rules: string, outsideGroups: string[]): GroupPlan {
  const entries = commaList(rules);
  const pairs = entries
    .filter((entry) => entry !== '*')
    .map((entry) => entry.split(/\s*=\s*/, 2))
    .map(([from = '', to = from]) => ({ from: foldName(from), to: asGroupName(to) }));
  const wanted = new Map<string, string>();
  for (const group of outsideGroups) {
    const targets = pairs.filter(({ from }) => from === foldName(group)).map(({ to }) => to);
    // An outside group that merely has the name of a rule's target must not get its members in.
    const isTarget = pairs.some(({ to }) => foldName(to) === foldName(asGroupName(group)));
    if (targets.length === 0 && entries.includes('*') && !isTarget) targets.push(asGroupName(group));
    for (const name of targets.filter(isGroupName)) wanted.set(foldName(name), name);
  }
  return { wanted: [...wanted.values()], named: new Set(pairs.map(({ to }) => foldName(to))) };
}

/** The first user group that the rules name but that cannot exist. */
export const badTargetIn = (rules: string): string | undefined =>
  [...planGroups(rules, []).named].find((name) => !isGroupName(name));

export const isInAny = (list: string, groups: string[]): boolean =>
  commaList(list).some((name) => groups.some((group) => foldName(group) === foldName(name)));

/** Only spaces are replaced: doing so for other letters could merge groups that differ. */
const asGroupName = (name: string): string => name.replaceAll(' ', '_');

const isGroupName = (name: string): boolean => UserGroupName.safeParse(name).success;
