import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { refused } from '../../../support/refusal.ts';
import { git } from '../../../support/run.ts';
import { importedRequest, importForge, levelOf, startGithub } from './support.ts';

const daemon = await startDaemon({ outbound_allow: '127.0.0.1' });
const { rpc } = daemon;

const github = await startGithub();

test('an import obeys both kinds of rate limit, and outlasts a bad gateway', async () => {
  const troubles: Record<string, (reset) => unknown> = {
    '/api/v3/orgs/acme/repos': (reset) => [200, { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': reset }],
    '/api/v3/repos/acme/app/teams': () => [403, { 'retry-after': '1' }],
    '/api/v3/repos/acme/app/pulls': () => [502, {}],
  };
  let [closedUntil, tooEarly] = [0, 0];
  github.interfere = (path) => {
    if (Date.now() < closedUntil) tooEarly++;
    const reset = Math.ceil(Date.now() / 1000) + 1;
    const trouble = troubles[path]?.(reset);
    delete troubles[path];
    if (trouble) closedUntil = { 200: reset * 1000 - 50, 403: Date.now() + 950 }[trouble[0]] ?? 0;
    return trouble;
  };
  await daemon.createUser('ann');
  const { code, output } = await importForge(daemon, github);
  assert.equal(code, 0, output);
  assert.deepEqual([troubles, tooEarly], [{}, 0]);
  assert.match(output, /^new +acme\/app \(private\): 2 refs .* 2 pull requests with 9 comments$/m);
  assert.match(output, /left behind: pull request 6, whose commits the forge no longer has/);
  assert.match(output, /left behind: ruleset `Releases`: its rules required_signatures/);
  assert.match(output, /here already: ann\n.*made, without a password: bob, cy, dee/);
});

test('only what GitHub shows to visitors is public, and each person has their level', async () => {
  assert.deepEqual(
    (await rpc('repo.list', {}, null)).items.map(({ name }) => name),
    ['acme/_github'],
  );
  const levels = await Promise.all(
    ['ann', 'bob', 'cy', 'dee'].map((user) => levelOf(daemon, 'acme/app', user)),
  );
  assert.deepEqual(levels, ['admin', 'write', 'write', 'read']);
  assert.equal(await levelOf(daemon, 'acme/inner', 'bob'), 'none');
});

test("a branch's own protection and a ruleset both hold", async () => {
  const [main, release] = (await rpc('protection.list', { repo: 'acme/app' })).items;
  assert.deepEqual(main, {
    ...main,
    pattern: 'main',
    allowForce: false,
    allowDelete: false,
    pushers: { users: ['dee'], userGroups: ['acme-core'] },
    requiredApprovals: 2,
    requireCodeOwners: true,
    requireResolvedThreads: true,
    requiredChecks: ['build', 'lint'],
  });
  assert.deepEqual([release.pattern, release.allowForce, release.pushers], ['release/*', true, null]);
});

test('threads keep their lines, an outdated one quotes its own, and pending reviews stay away', async () => {
  const { status, reviewers, comments, createdAt } = await importedRequest(daemon, 'acme/app', 4);
  assert.deepEqual([status, createdAt], ['rejected', Date.parse('2026-03-01T12:00:00Z')]);
  assert.deepEqual(reviewers.map(({ username }) => username).sort(), ['ann', 'cy']);
  const [why, because, earlier] = comments.slice(5);
  assert.deepEqual([why.line, why.lineText, because.replyTo], ['n2', 'two', why.id]);
  assert.deepEqual(
    [earlier.line, earlier.text],
    [null, '    notes.txt:2\n     one\n    +deux\n\nOn an earlier push'],
  );
  assert.doesNotMatch(JSON.stringify(comments), /private draft/);

  const closed = await importedRequest(daemon, 'acme/app', 5);
  assert.deepEqual([closed.state, closed.owner.username], ['closed', 'ghost']);
  const { items } = await rpc('pullRequest.listDiffs', { repo: 'acme/app', id: closed.id });
  assert.match(JSON.stringify(items), /on no branch/);
  await refused(
    rpc('forge.findPullRequest', { repo: 'acme/app', number: 1 }),
    'not_found',
    /no pull request 1/,
  );
});

test('a part that fails is a problem, and takes no protection or grant away', async () => {
  github.interfere = (path) => (/app\/(rulesets|teams)$/.test(path) ? [403, {}] : undefined);
  const { code, stdout } = await importForge(daemon, github, '--only=app');
  assert.equal(code, 1);
  assert.match(stdout, /PROBLEM: its protections: .*rulesets answers 403: Not now/);
  assert.equal((await rpc('protection.list', { repo: 'acme/app' })).items.length, 2);
  assert.equal(await levelOf(daemon, 'acme/app', 'bob'), 'write');
  assert.equal((await importedRequest(daemon, 'acme/app', 4)).comments.length, 9);
  github.interfere = () => undefined;
});

test('a new head or target at the forge needs new approvals here, and ends a stay in the merge queue', async () => {
  const [bob, cy] = await Promise.all(['bob', 'cy'].map((user) => rpc('user.addApiKey', { user })));
  const commit = await git(github.repoPath, 'commit-tree', '-p', 'topic', '-m', 'More', 'topic^{tree}');
  const changes = [
    () => git(github.repoPath, 'update-ref', 'refs/pull/4/head', commit),
    async () => (github.targetBranch = 'topic'),
  ];
  for (const change of changes) {
    const { id, head, iterations } = await importedRequest(daemon, 'acme/app', 4);
    await rpc('comment.create', { repo: 'acme/app', pullRequestId: id, vote: 'approved' }, cy);
    await rpc('pullRequest.enqueue', { repo: 'acme/app', id, head }, bob);
    await change();
    await importForge(daemon, github, '--only=app');
    const after = await importedRequest(daemon, 'acme/app', 4);
    assert.deepEqual(
      [after.iterations.length, after.reviewers.find(({ username }) => username === 'cy').vote, after.queue],
      [iterations.length + 1, 'not_reviewed', null],
    );
    assert.match(after.queueProblem, /new iteration/);
  }
});

test('mistakes are named, and the outbound policy holds', async () => {
  const closed = await startDaemon();
  for (const [server, forge, more, words] of [
    [daemon, { ...github, token: 'wrong' }, [], /refuses the token/],
    [daemon, { ...github, token: 'two words' }, [], /must hold the token and nothing else/],
    [daemon, { ...github, url: `${github.url}/elsewhere` }, [], /is no Gitea or Forgejo/],
    [daemon, github, ['--only=nothing'], /has no repository `nothing`/],
    [daemon, github, ['--user=bob=nobody'], /nobody/],
    [closed, github, [], /outbound_allow/],
  ] as const) {
    const { code, stderr } = await importForge(server, forge, ...more);
    assert.notEqual(code, 0);
    assert.match(stderr, words);
  }
  assert.ok(!daemon.output.stderr.includes(github.token));
});
