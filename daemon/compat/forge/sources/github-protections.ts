// GitHub protects branches in two ways, which both apply: each by itself, and by rulesets.
import { z } from 'zod';
import { at, flag, type ForgeApi, Refused, unlessStatus } from './api.ts';
import { type ForgeProtection, type LeaveBehind, namesOfSet } from './forge.ts';

const Switch = z.object({ enabled: flag }).nullish();
const Checks = z.array(z.object({ context: z.string() })).nullish();

const BranchRule = z.object({
  required_status_checks: z.object({ strict: flag, contexts: z.array(z.string()).nullish() }).nullish(),
  required_pull_request_reviews: z
    .object({ required_approving_review_count: z.number().nullish(), require_code_owner_reviews: flag })
    .nullish(),
  restrictions: z
    .object({
      users: z.array(z.object({ login: z.string() })),
      teams: z.array(z.object({ slug: z.string() })),
    })
    .nullish(),
  allow_force_pushes: Switch,
  allow_deletions: Switch,
  required_conversation_resolution: Switch,
  required_linear_history: Switch,
  required_signatures: Switch,
  lock_branch: Switch,
});

const Ruleset = z.object({
  id: z.number(),
  name: z.string(),
  target: z.string().nullish(),
  enforcement: z.string(),
});
const RulesetDetails = Ruleset.extend({
  bypass_actors: z.array(z.unknown()).nullish(),
  conditions: z
    .object({
      ref_name: z
        .object({ include: z.array(z.string()), exclude: z.array(z.string()) })
        .partial()
        .nullish(),
    })
    .nullish(),
  rules: z
    .array(
      z.object({
        type: z.string(),
        parameters: z
          .object({
            required_approving_review_count: z.number().nullish(),
            require_code_owner_review: flag,
            required_review_thread_resolution: flag,
            required_status_checks: Checks,
          })
          .nullish(),
      }),
    )
    .nullish(),
});

const NOBODY = { users: [], teams: [] };
const KNOWN_RULES = ['deletion', 'non_fast_forward', 'update', 'pull_request', 'required_status_checks'];

function fromBranchRule(
  pattern: string,
  rule: z.infer<typeof BranchRule>,
  leave: LeaveBehind,
): ForgeProtection {
  const { required_status_checks: checks, required_pull_request_reviews: reviews, restrictions } = rule;
  const differences = namesOfSet({
    'a branch need not be up to date': checks?.strict,
    'history need not be linear': rule.required_linear_history?.enabled,
    'commits need not be signed': rule.required_signatures?.enabled,
  });
  for (const words of differences) leave(`protection \`${pattern}\`: here ${words}`);
  const pushers = restrictions && {
    users: restrictions.users.map(({ login }) => login),
    teams: restrictions.teams.map(({ slug }) => slug),
  };
  return {
    kind: 'branch',
    pattern,
    allowForce: rule.allow_force_pushes?.enabled ?? false,
    allowDelete: rule.allow_deletions?.enabled ?? false,
    pushers: rule.lock_branch?.enabled ? NOBODY : (pushers ?? null),
    requirePullRequest: Boolean(reviews),
    requiredApprovals: reviews?.required_approving_review_count ?? 0,
    requireCodeOwners: reviews?.require_code_owner_reviews ?? false,
    requireResolvedThreads: rule.required_conversation_resolution?.enabled ?? false,
    requiredChecks: checks?.contexts ?? [],
  };
}

function fromRuleset(
  set: z.infer<typeof RulesetDetails>,
  defaultBranch: string,
  leave: LeaveBehind,
): ForgeProtection[] {
  const { name, target, conditions } = set;
  const rules = new Map(set.rules?.map(({ type, parameters }) => [type, parameters ?? {}]));
  const unknown = [...rules.keys()].filter((type) => !KNOWN_RULES.includes(type));
  const differences = namesOfSet({
    [`its rules ${unknown.join(', ')}`]: unknown.length,
    'its exceptions; here it holds for all that it includes': conditions?.ref_name?.exclude?.length,
    'its bypass list; here it holds for everyone': set.bypass_actors?.length,
  });
  for (const words of differences) leave(`ruleset \`${name}\`: ${words}`);
  const review = rules.get('pull_request');
  const merging = target !== 'tag' && {
    requirePullRequest: review !== undefined,
    requiredApprovals: review?.required_approving_review_count ?? 0,
    requireCodeOwners: review?.require_code_owner_review ?? false,
    requireResolvedThreads: review?.required_review_thread_resolution ?? false,
    requiredChecks:
      rules.get('required_status_checks')?.required_status_checks?.map(({ context }) => context) ?? [],
  };
  return (conditions?.ref_name?.include ?? []).map((included) => ({
    kind: target === 'tag' ? 'tag' : 'branch',
    pattern:
      { '~ALL': '*', '~DEFAULT_BRANCH': defaultBranch }[included] ??
      included.replace(/^refs\/(heads|tags)\//, ''),
    allowForce: !rules.has('non_fast_forward') && !rules.has('update'),
    allowDelete: !rules.has('deletion'),
    // A tag that may not be updated may still be made.
    pushers: rules.has('update') && target !== 'tag' ? NOBODY : null,
    ...merging,
  }));
}

/** On the free plan, private repositories have no protections, and asking for them is refused. */
function unlessUnpaid(error: unknown): undefined {
  if (error instanceof Refused && error.status === 403 && /upgrade/i.test(error.message)) return undefined;
  return unlessStatus(404)(error);
}

export async function githubProtections(
  api: ForgeApi,
  repoPath: string,
  defaultBranch: string,
  leave: LeaveBehind,
): Promise<ForgeProtection[]> {
  const found: ForgeProtection[] = [];
  for (const { name } of await api.list(
    `${repoPath}/branches?protected=true`,
    z.object({ name: z.string() }),
  )) {
    const rule = await api
      .get(repoPath + at`/branches/${name}/protection`, BranchRule)
      .catch((error: unknown) => {
        // Only a ruleset protects it. A token without the right to ask gets the same status.
        if (error instanceof Refused && /not protected/i.test(error.message)) return undefined;
        throw error;
      });
    if (rule) found.push(fromBranchRule(name, rule, leave));
  }
  for (const { id, name, target, enforcement } of (await api
    .list(`${repoPath}/rulesets`, Ruleset)
    .catch(unlessUnpaid)) ?? []) {
    if (enforcement !== 'active') continue;
    if (!['branch', 'tag'].includes(target ?? 'branch')) leave(`ruleset \`${name}\``);
    else
      found.push(
        ...fromRuleset(await api.get(`${repoPath}/rulesets/${id}`, RulesetDetails), defaultBranch, leave),
      );
  }
  return found;
}
