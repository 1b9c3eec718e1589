import { foldName, UserGroupName } from '../../../schemas/names.ts';

export interface GroupPlan {
  /** The user groups that the person belongs in. A name that no user group can have is the outside group's own. */
  wanted: string[];
  /**
   * Folded names of the user groups that the rules name. Their membership is synchronised even if they
   * were made by hand.
   */
  named: Set<string>;
}

/** A name with a comma or an equals sign stands in double quotes. */
const splitAt = (separator: ',' | '=', text: string): string[] =>
  (text.match(new RegExp(`(?:"[^"]*"|[^${separator}])+`, 'g')) ?? [])
    .map((part) => part.trim())
    .filter(Boolean);

/** Keycloak writes the path of a top-level group, as `/developers`. */
const withoutRoot = (name: string): string => name.replace(/^\/(?=.)/, '');

const readName = (text: string): string => withoutRoot(text.replace(/^"(.*)"$/, '$1'));

const isSame = (one: string, other: string): boolean => foldName(one) === foldName(other);

export const isGroupName = (name: string): boolean => UserGroupName.safeParse(name).success;

/** Only spaces are replaced: doing so for other letters could merge groups that differ. */
function asGroupName(name: string): string {
  const joined = name.replaceAll(' ', '_');
  return isGroupName(joined) ? joined : name;
}

const pairsIn = (rules: string): string[][] =>
  splitAt(',', rules)
    .filter((entry) => entry !== '*')
    .map((entry) => splitAt('=', entry).map(readName));

/** `rules` is a comma list of `outside name`, `outside name=user group` and `*`. */
export function planGroups(rules: string, outsideGroups: string[]): GroupPlan {
  const takesAll = splitAt(',', rules).includes('*');
  const pairs = pairsIn(rules).map(([from = '', to = from]) => ({ from, to: asGroupName(to) }));
  const wanted = new Map<string, string>();
  for (const group of outsideGroups.map(withoutRoot)) {
    const targets = pairs.filter(({ from }) => isSame(from, group)).map(({ to }) => to);
    // An outside group that merely has the name of a rule's target must not get its members in.
    const isTarget = pairs.some(({ to }) => isSame(to, asGroupName(group)));
    if (targets.length === 0 && takesAll && !isTarget) targets.push(asGroupName(group));
    for (const name of targets) wanted.set(foldName(name), name);
  }
  return { wanted: [...wanted.values()], named: new Set(pairs.map(({ to }) => foldName(to))) };
}

/** The first user group that the rules name but that cannot exist. */
export const badTargetIn = (rules: string): string | undefined =>
  pairsIn(rules).find(([, to]) => to !== undefined && !isGroupName(asGroupName(to)))?.[1];

export const isInAny = (list: string, groups: string[]): boolean =>
  splitAt(',', list).some((name) => groups.some((group) => isSame(withoutRoot(group), readName(name))));
