import type { MergeRules } from '../../../../schemas/methods/protections.ts';

export const NO_MERGE_RULES: MergeRules = {
  requirePullRequest: false,
  requiredApprovals: 0,
  requireCodeOwners: false,
  requireResolvedThreads: false,
  requiredChecks: [],
};

/** What it takes to meet them all. Rules from version 0.2 have none of the fields. */
export function sumOf(rules: Partial<MergeRules>[]): MergeRules {
  const requiredApprovals = Math.max(0, ...rules.map((rule) => rule.requiredApprovals ?? 0));
  const requireCodeOwners = rules.some((rule) => rule.requireCodeOwners);
  const requireResolvedThreads = rules.some((rule) => rule.requireResolvedThreads);
  const isImplied = requiredApprovals > 0 || requireCodeOwners || requireResolvedThreads;
  return {
    requirePullRequest: isImplied || rules.some((rule) => rule.requirePullRequest),
    requiredApprovals,
    requireCodeOwners,
    requireResolvedThreads,
    requiredChecks: [...new Set(rules.flatMap((rule) => rule.requiredChecks ?? []))],
  };
}

export const demandsAnything = ({ requirePullRequest, requiredChecks }: MergeRules): boolean =>
  requirePullRequest || requiredChecks.length > 0;
