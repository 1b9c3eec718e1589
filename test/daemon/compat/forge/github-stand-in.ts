// Its routes and fields are typed by GitHub's published API description, and a test has the compiler check them.
import { spawn } from 'node:child_process';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { createGunzip } from 'node:zlib';
import type { components, paths } from '@octokit/openapi-types';

type Some<Value> = Value extends (infer Item)[]
  ? Some<Item>[]
  : Value extends object
    ? { [Key in keyof Value]?: Some<Value[Key]> }
    : Value;
type Schema<Name extends keyof components['schemas']> = Some<components['schemas'][Name]>;
type ReplyOf<Route extends keyof paths> = paths[Route] extends {
  get: { responses: { 200: { content: { 'application/json': infer Body } } } };
}
  ? Some<Body>
  : never;
type QueryOf<Route extends keyof paths> = paths[Route] extends {
  get: { parameters: { query?: infer Query } };
}
  ? Query
  : never;

/** Fewer than any client asks for, so that every list has pages. */
const PAGE = 2;
const AT = '2026-03-01T12:00:00Z';
const user = (id: number, login: string): Schema<'simple-user'> & { id: number; login: string } => ({
  id,
  login,
});
const [ann, bob, cy, dee] = [user(1, 'ann'), user(2, 'bob'), user(3, 'cy'), user(4, 'dee')] as const;

/** The organisation `acme`, by path and the query that selects. `head` and `base` are commits of `app`. */
function organisation({ head, base, targetBranch }: StandIn): Map<string, unknown> {
  const replies = new Map<string, unknown>();
  function on<Route extends keyof paths>(
    route: Route,
    values: (string | number)[],
    body: ReplyOf<Route>,
    query?: QueryOf<Route>,
  ): void {
    const rest = [...values];
    const path = route
      .replace(/\{(owner|org)\}/, 'acme')
      .replace(/\{\w+\}/g, () => encodeURIComponent(rest.shift()!));
    replies.set(`${path}?${new URLSearchParams(query as Record<string, string>).toString()}`, body);
  }

  on('/orgs/{org}', [], { login: 'acme', default_repository_permission: 'none' });
  on('/orgs/{org}/members', [], [ann], { role: 'admin' });
  on('/orgs/{org}/teams', [], [{ id: 7, slug: 'core' }]);
  on('/orgs/{org}/teams/{team_slug}/members', ['core'], [ann, bob, cy]);
  for (const { id, login } of [ann, bob, cy, dee])
    on('/users/{username}', [login], {
      id,
      login,
      name: `${login} Example`,
      email: login === 'cy' ? null : `${login}@example.com`,
    });
  on(
    '/orgs/{org}/repos',
    [],
    [
      { id: 1, name: 'app', private: true, visibility: 'private', default_branch: 'main' },
      { id: 2, name: 'inner', private: false, visibility: 'internal', default_branch: 'main' },
      {
        id: 3,
        name: '.github',
        private: false,
        visibility: 'public',
        default_branch: 'main',
        clone_url: 'http://github.invalid/elsewhere.git',
      },
    ],
    { type: 'all', sort: 'created', direction: 'asc' },
  );
  const [everyPull, direct] = [
    { state: 'all', sort: 'created', direction: 'asc' },
    { affiliation: 'direct' },
  ] as const;
  for (const name of ['inner', '.github']) {
    on('/repos/{owner}/{repo}', [name], { name });
    on('/repos/{owner}/{repo}/collaborators', [name], [], direct);
    on('/repos/{owner}/{repo}/teams', [name], []);
    on('/repos/{owner}/{repo}/branches', [name], [], { protected: true });
    on('/repos/{owner}/{repo}/rulesets', [name], []);
    on('/repos/{owner}/{repo}/pulls', [name], [], everyPull);
  }

  on(
    '/repos/{owner}/{repo}/collaborators',
    ['app'],
    [{ ...dee, permissions: { pull: true, push: false, admin: false } }],
    direct,
  );
  on('/repos/{owner}/{repo}/teams', ['app'], [{ id: 7, slug: 'core', permission: 'maintain' }]);
  on('/repos/{owner}/{repo}/branches', ['app'], [{ name: 'main' }], { protected: true });
  on('/repos/{owner}/{repo}/branches/{branch}/protection', ['app', 'main'], {
    required_status_checks: { strict: true, contexts: ['build'] },
    required_pull_request_reviews: { required_approving_review_count: 1, require_code_owner_reviews: false },
    restrictions: { users: [{ login: 'dee' }], teams: [{ slug: 'core' }] },
    allow_force_pushes: { enabled: false },
    allow_deletions: { enabled: true },
    required_conversation_resolution: { enabled: true },
  });
  const ruleset = {
    id: 9,
    name: 'Releases',
    target: 'branch',
    enforcement: 'active',
  } satisfies Schema<'repository-ruleset'>;
  on('/repos/{owner}/{repo}/rulesets', ['app'], [ruleset, { id: 10, name: 'Off', enforcement: 'disabled' }]);
  on('/repos/{owner}/{repo}/rulesets/{ruleset_id}', ['app', 9], {
    ...ruleset,
    conditions: { ref_name: { include: ['~DEFAULT_BRANCH', 'refs/heads/release/**/*'], exclude: [] } },
    rules: [
      { type: 'deletion' },
      { type: 'required_signatures' },
      {
        type: 'pull_request',
        parameters: { required_approving_review_count: 2, require_code_owner_review: true },
      },
      { type: 'required_status_checks', parameters: { required_status_checks: [{ context: 'lint' }] } },
    ],
  });

  const pull = (number: number, more: Schema<'pull-request-simple'>): Schema<'pull-request-simple'> => ({
    id: 100 + number,
    number,
    title: `Number ${number}`,
    body: null,
    state: 'open',
    user: bob,
    head: { ref: 'topic', sha: head, repo: { id: 1, full_name: 'acme/app' } },
    base: { ref: targetBranch, sha: base },
    created_at: AT,
    updated_at: AT,
    ...more,
  });
  const pulls = [
    pull(4, { requested_reviewers: [cy], merge_commit_sha: 'f'.repeat(40) }),
    pull(5, { state: 'closed', closed_at: AT, user: null }),
    pull(6, { state: 'closed', closed_at: AT }),
  ];
  on('/repos/{owner}/{repo}/pulls', ['app'], pulls, everyPull);
  const comments = [1, 2, 3, 4, 5].map((id): Schema<'issue-comment'> => ({
    id,
    user: user(50, 'passer-by'),
    body: `Remark ${id}`,
    created_at: AT,
  }));
  on('/repos/{owner}/{repo}/issues/{issue_number}/comments', ['app', 4], comments);
  on(
    '/repos/{owner}/{repo}/pulls/{pull_number}/reviews',
    ['app', 4],
    [
      { id: 1, user: ann, state: 'CHANGES_REQUESTED', body: 'Not yet', commit_id: head, submitted_at: AT },
      { id: 2, user: cy, state: 'PENDING', body: 'A private draft' },
    ],
  );
  const onLine = {
    path: 'notes.txt',
    line: 2,
    side: 'RIGHT',
    diff_hunk: '@@ -1 +1,2 @@\n one\n+two',
    created_at: AT,
  } satisfies Schema<'pull-request-review-comment'>;
  on(
    '/repos/{owner}/{repo}/pulls/{pull_number}/comments',
    ['app', 4],
    [
      { ...onLine, id: 1, pull_request_review_id: 1, user: ann, body: 'Why?' },
      { ...onLine, id: 2, in_reply_to_id: 1, user: bob, body: 'Because' },
      { ...onLine, id: 3, pull_request_review_id: 2, user: cy, body: 'A private draft' },
      { ...onLine, id: 4, user: ann, body: 'On an earlier push', diff_hunk: '@@ -1 +1,2 @@\n one\n+deux' },
    ],
  );
  on('/repos/{owner}/{repo}/issues/{issue_number}/comments', ['app', 5], []);
  on('/repos/{owner}/{repo}/pulls/{pull_number}/reviews', ['app', 5], []);
  on('/repos/{owner}/{repo}/pulls/{pull_number}/comments', ['app', 5], []);
  return replies;
}

function uploadPack(request: IncomingMessage, response: ServerResponse, repoPath: string): void {
  const isListing = request.method === 'GET';
  const git = spawn('git', [
    'upload-pack',
    '--stateless-rpc',
    ...(isListing ? ['--advertise-refs'] : []),
    repoPath,
  ]);
  response.setHeader(
    'content-type',
    `application/x-git-upload-pack-${isListing ? 'advertisement' : 'result'}`,
  );
  if (isListing) response.write('001e# service=git-upload-pack\n0000');
  (request.headers['content-encoding'] ? request.pipe(createGunzip()) : request).pipe(git.stdin);
  git.stdout.pipe(response);
}

export interface StandIn {
  token: string;
  /** Serves as every repository. */
  repoPath: string;
  head: string;
  base: string;
  /** Of every pull request. */
  targetBranch: string;
  /** The status and headers for a request, in place of its answer or beside it. */
  interfere(path: string): [status: number, headers: Record<string, string>] | undefined;
}

/** An Enterprise Server: its API is below `/api/v3`. */
export function githubStandIn(
  standIn: StandIn,
): (request: IncomingMessage, response: ServerResponse) => void {
  return (request, response) => {
    const { pathname, searchParams: query } = new URL(request.url!, 'http://github.invalid');
    const send = (status: number, body: unknown, headers = {}): void =>
      void response
        .writeHead(status, { 'content-type': 'application/json', ...headers })
        .end(JSON.stringify(body));
    const { authorization } = request.headers;
    if (pathname.includes('.git/')) {
      if (authorization === `Basic ${btoa(`x-access-token:${standIn.token}`)}`)
        return uploadPack(request, response, standIn.repoPath);
      return send(401, {}, { 'www-authenticate': 'Basic realm="GitHub"' });
    }
    if (!pathname.startsWith('/api/v3/')) return send(404, { message: 'Not Found' });
    if (authorization ? authorization !== `token ${standIn.token}` : !pathname.endsWith('/.github'))
      return send(401, { message: 'Bad credentials' });

    const [status = 200, headers = {}] = standIn.interfere(pathname) ?? [];
    if (status !== 200) return send(status, { message: 'Not now' }, headers);
    const page = Number(query.get('page') ?? 1);
    for (const name of ['page', 'per_page']) query.delete(name);
    const body = organisation(standIn).get(`${pathname.slice('/api/v3'.length)}?${query.toString()}`);
    if (!Array.isArray(body)) return body ? send(200, body, headers) : send(404, { message: 'Not Found' });
    const link = body.length > page * PAGE && {
      link: `<http://github.invalid${pathname}?page=${page + 1}>; rel="next"`,
    };
    send(200, body.slice((page - 1) * PAGE, page * PAGE), { ...headers, ...link });
  };
}
