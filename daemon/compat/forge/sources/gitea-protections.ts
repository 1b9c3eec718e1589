import { z } from 'zod';
import { flag, type ForgeApi, unlessStatus } from './api.ts';
import { type ForgeProtection, type LeaveBehind, namesOfSet } from './forge.ts';

const names = z
  .array(z.string())
  .nullish()
  .transform((given) => given ?? []);

const BranchRule = z.object({
  rule_name: z.string().nullish(),
  branch_name: z.string().nullish(),
  enable_push: flag,
  enable_push_whitelist: flag,
  push_whitelist_usernames: names,
  push_whitelist_teams: names,
  enable_force_push: flag,
  enable_force_push_allowlist: flag,
  enable_merge_whitelist: flag,
  merge_whitelist_usernames: names,
  merge_whitelist_teams: names,
  enable_status_check: flag,
  status_check_contexts: names,
  required_approvals: z.number().nullish(),
  enable_approvals_whitelist: flag,
  block_on_outdated_branch: flag,
  require_signed_commits: flag,
  protected_file_patterns: z.string().nullish(),
});
const TagRule = z.object({ name_pattern: z.string(), whitelist_usernames: names, whitelist_teams: names });

/** Gitea's rules for reviews hold only for merges, and ours for every change. Where they differ, ours is the stricter. */
function fromBranchRule(rule: z.infer<typeof BranchRule>, leave: LeaveBehind): ForgeProtection {
  const pattern = rule.rule_name || rule.branch_name || '';
  const contexts = rule.enable_status_check ? rule.status_check_contexts : [];
  const requiredChecks = contexts.filter((name) => !name.includes('*'));
  const requiredApprovals = rule.required_approvals ?? 0;
  const requirePullRequest = !rule.enable_push || requiredApprovals > 0;
  const mergers = rule.enable_merge_whitelist
    ? { users: rule.merge_whitelist_usernames, teams: rule.merge_whitelist_teams }
    : null;
  const pushers =
    !requirePullRequest && rule.enable_push_whitelist
      ? { users: rule.push_whitelist_usernames, teams: rule.push_whitelist_teams }
      : mergers;
  const differences = namesOfSet({
    'it takes pull requests only, since it needs approvals': rule.enable_push && requirePullRequest,
    'the same people may push and merge': !requirePullRequest && pushers,
    'nobody may force a push': rule.enable_force_push && rule.enable_force_push_allowlist,
    "any writer's approval counts": rule.enable_approvals_whitelist,
    'checks that are named by a pattern are not required': contexts.length > requiredChecks.length,
    'a branch need not be up to date': rule.block_on_outdated_branch,
    'commits need not be signed': rule.require_signed_commits,
    'no file is protected': rule.protected_file_patterns,
  });
  for (const words of differences) leave(`protection \`${pattern}\`: here ${words}`);
  const allowForce = Boolean(rule.enable_force_push && !rule.enable_force_push_allowlist);
  return {
    kind: 'branch',
    pattern,
    allowForce,
    allowDelete: false,
    pushers,
    requirePullRequest,
    requiredApprovals,
    requiredChecks,
  };
}

export async function giteaProtections(
  api: ForgeApi,
  repoPath: string,
  leave: LeaveBehind,
): Promise<ForgeProtection[]> {
  const rules = (await api.get(`${repoPath}/branch_protections`, z.array(BranchRule))).map((rule) =>
    fromBranchRule(rule, leave),
  );
  // Older versions have no such list.
  for (const rule of (await api
    .get(`${repoPath}/tag_protections`, z.array(TagRule))
    .catch(unlessStatus(404))) ?? []) {
    const pattern = rule.name_pattern;
    const pushers = { users: rule.whitelist_usernames, teams: rule.whitelist_teams };
    if (/^\/.*\/$/.test(pattern)) leave(`the protection of tags by the regular expression \`${pattern}\``);
    else rules.push({ kind: 'tag', pattern, allowForce: true, allowDelete: true, pushers });
  }
  return rules;
}
