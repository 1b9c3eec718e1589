import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { text } from 'node:stream/consumers';
import { describe, test } from 'node:test';
import { Octokit } from '@octokit/rest';
import { createNodeMiddleware, Webhooks } from '@octokit/webhooks';
import { Ajv } from 'ajv';
import { fullNameOf, repoNameFrom } from '../../../../daemon/compat/github/names.ts';
import { until } from '../../../support/fixtures.ts';
import { git } from '../../../support/run.ts';
import { serveHttp } from '../../features/changing/remotes/support.ts';
import { startTeam } from '../../features/team/merging/team.ts';
import { faultsOf, fork, openRequest, systems } from '../../features/team/review/support.ts';

const { daemon, rpc, alice, bob, reader, project } = await startTeam({ outbound_allow: '127.0.0.1' });
for (const name of ['team', 'team/web']) await rpc('repoGroup.create', { name });

const ajv = new Ajv({ strict: false, validateFormats: false });
ajv.addSchema(createRequire(import.meta.url)('@octokit/webhooks-schemas'), 'github');
const quiet = { debug() {}, info() {}, warn() {}, error() {} };
const client = (auth?) => new Octokit({ baseUrl: `${daemon.url}/_admin/github`, auth, log: quiet });

/** A stock receiver. `next` takes the next event, which GitHub's own schema must accept. */
async function listenTo(repo, as?) {
  const [webhooks, events] = [new Webhooks({ secret: 'hook-secret' }), [] as any[]];
  webhooks.onAny((event) => void events.push(event));
  const middleware = createNodeMiddleware(webhooks, { path: '/' });
  const url = await serveHttp((request, response) => void middleware(request, response));
  const { id } = await rpc('webhook.create', { repo, url, format: 'github', secret: 'hook-secret' }, as);
  async function next(wanted) {
    const isIt = ({ name, payload }) => `${name}$${payload.action ?? 'event'}` === wanted;
    const event = await until(() => events.find(isIt), wanted);
    events.splice(events.indexOf(event), 1);
    assert.ok(ajv.validate(`github#/definitions/${wanted}`, event.payload), `${wanted}: ${ajv.errorsText()}`);
    return event.payload;
  }
  return { id, next };
}

for (const system of systems)
  describe(`GitHub’s clients on ${system.type}`, () => {
    const { type, main } = system;
    const where = { owner: 'team--web', repo: type };
    let made, hook, request;

    test('hear of pings and pushes, with a name that works in the API', async () => {
      made = await project(system, undefined, undefined, `team/web/${type}`);
      await rpc('repo.update', { repo: made.repo, private: true });
      hook = await listenTo(made.repo);
      assert.equal((await rpc('webhook.ping', { repo: made.repo, id: hook.id })).state, 'delivered');
      assert.deepEqual((await hook.next('ping$event')).hook.events, ['push', 'pull_request']);

      const first = await system.commit(made.dir, { 'a.txt': null, 'b.txt': 'b\n' });
      const second = await made.work(main, { 'b.txt': 'more\n' }, { isNew: false });
      const { ref, before, after, forced, commits, head_commit, repository, pusher } =
        await hook.next('push$event');
      assert.deepEqual(
        [ref, before, after, forced, head_commit.id, pusher.name],
        [`refs/heads/${main}`, made.base, second, false, second, 'alice'],
      );
      assert.deepEqual(
        commits.map(({ id, added, removed, modified }) => [id, added, removed, modified]),
        [
          [first, ['b.txt'], ['a.txt'], []],
          [second, [], [], ['b.txt']],
        ],
      );
      if (type === 'git') assert.equal(head_commit.tree_id, await git(made.dir, 'rev-parse', 'HEAD^{tree}'));
      assert.deepEqual(
        [repository.full_name, repository.clone_url, repository.private],
        [`team--web/${type}`, `${daemon.url}/${made.repo}`, true],
      );
      const { data } = await client(alice.key).request(`GET /repos/${repository.full_name}`);
      assert.deepEqual([data.id, data.default_branch, data.permissions.push], [repository.id, main, true]);
    });

    test('follow a pull request through its life', async () => {
      request = await made.propose('fix/one', { 'c.txt': 'c\n' }, { title: 'Fix', draft: true });
      const created = await hook.next('push$event');
      assert.deepEqual(
        [created.ref, created.created, created.commits.length],
        ['refs/heads/fix/one', true, 1],
      );
      const { number, pull_request: pull } = await hook.next('pull_request$opened');
      assert.deepEqual(
        [number, pull.head.sha, pull.head.ref, pull.base.ref, pull.additions, pull.draft],
        [request.id, request.head, 'fix/one', main, 1, true],
      );

      await request.call('update', { draft: false }, alice);
      await hook.next('pull_request$ready_for_review');
      await request.call('update', { title: 'Fix it' }, alice);
      assert.equal((await hook.next('pull_request$edited')).pull_request.title, 'Fix it');
      const head = await made.work('fix/one', { 'c.txt': 'c\nd\n' }, { isNew: false });
      const { before, after } = await hook.next('pull_request$synchronize');
      assert.deepEqual([before, after], [request.head, head]);
      await request.comment({ close: true }, alice);
      await request.call('reopen', {}, alice);
      assert.equal((await hook.next('pull_request$closed')).pull_request.merged, false);
      await hook.next('pull_request$reopened');
      request.head = head;
    });

    test('report and read statuses with a key that can do nothing else', async () => {
      const { repos, issues } = client(
        (await rpc('repo.addDeployKey', { repo: made.repo, access: 'status' })).key,
      );
      const sha = request.head;
      await repos.createCommitStatus({ ...where, sha, state: 'pending', context: 'ci/test' });
      const { status, data } = await repos.createCommitStatus({
        ...where,
        sha,
        state: 'error',
        context: 'ci/test',
        description: 'Two\nlines',
        target_url: 'https://ci.example.com/1',
      });
      assert.deepEqual(
        [status, data.description, data.target_url],
        [201, 'Two lines', 'https://ci.example.com/1'],
      );
      const combined = (await repos.getCombinedStatusForRef({ ...where, ref: 'fix/one' })).data;
      assert.deepEqual([combined.state, combined.sha, combined.total_count], ['failure', sha, 1]);
      assert.equal(
        (await repos.listCommitStatusesForRef({ ...where, ref: 'heads/fix/one' })).data[0].context,
        'ci/test',
      );
      assert.equal((await rpc('status.list', { repo: made.repo, rev: sha })).state, 'error');

      await assert.rejects(
        repos.createCommitStatus({ ...where, sha, state: 'success', target_url: 'javascript:alert(1)' }),
        { status: 422 },
      );
      await assert.rejects(repos.createCommitStatus({ ...where, sha: 'f'.repeat(40), state: 'success' }), {
        status: 404,
      });
      await assert.rejects(issues.createComment({ ...where, issue_number: request.id, body: 'Hi' }), {
        status: 403,
      });
      await assert.rejects(client(reader.key).repos.get(where), { status: 404 });
      await assert.rejects(client('wrong').repos.get(where), { status: 401 });
    });

    test('read branches and pull requests in pages, and comment', async () => {
      const octokit = client(bob.key);
      const { repos, pulls, issues } = octokit;
      const [pull, issue] = [
        { ...where, pull_number: request.id },
        { ...where, issue_number: request.id },
      ];
      const branches = await octokit.paginate(repos.listBranches, { ...where, per_page: 1 });
      assert.deepEqual(branches.map(({ name }) => name).sort(), ['fix/one', main].sort());
      assert.equal(
        (await repos.getBranch({ ...where, branch: 'fix/one' })).data.commit.commit.message,
        'c.txt',
      );
      assert.equal(
        (await octokit.git.getRef({ ...where, ref: 'heads/fix/one' })).data.object.sha,
        request.head,
      );
      assert.deepEqual(
        (await pulls.list({ ...where, base: main })).data.map(({ number }) => number),
        [request.id],
      );
      const { mergeable, mergeable_state, commits } = (await pulls.get(pull)).data;
      assert.deepEqual([mergeable, mergeable_state, commits], [true, 'unstable', 2]);
      assert.deepEqual(
        (await pulls.listFiles(pull)).data.map(({ filename, additions }) => [filename, additions]),
        [['c.txt', 2]],
      );
      assert.equal((await pulls.listCommits(pull)).data.at(-1)!.sha, request.head);

      const { id } = (await issues.createComment({ ...issue, body: 'Built' })).data;
      await issues.updateComment({ ...where, comment_id: id, body: 'Built twice' });
      await pulls.createReviewComment({
        ...pull,
        body: 'Here',
        commit_id: request.head,
        path: 'c.txt',
        line: 2,
      });
      assert.deepEqual(
        (await issues.listComments(issue)).data.map(({ body, user }) => [body, user!.login]),
        [['Built twice', 'bob']],
      );
      assert.deepEqual(
        (await pulls.listReviewComments(pull)).data.map(({ path, line }) => [path, line]),
        [['c.txt', 2]],
      );
      await assert.rejects(client(alice.key).issues.deleteComment({ ...where, comment_id: id }), {
        status: 403,
      });
      assert.equal((await issues.deleteComment({ ...where, comment_id: id })).status, 204);

      const { ended } = await request.merge({}, bob);
      const { merged, merge_commit_sha, merged_by } = (await hook.next('pull_request$closed')).pull_request;
      assert.deepEqual([merged, merge_commit_sha, merged_by.login], [true, ended.changeset, 'bob']);
    });
  });

test('every repository has a full name with one slash, and a private fork has none for strangers', async () => {
  for (const name of ['top', 'team/app']) {
    const { repo, dir } = await project(systems[0], undefined, undefined, name);
    await rpc('repo.grant', { repo, user: bob.id, level: 'admin' });
    const hook = await listenTo(repo, bob);
    const otherRepo = `hidden-${name.length}`;
    await fork(daemon, repo, otherRepo, reader);
    const head = await systems[0].commit(dir, { b: 'b\n' });
    await git(dir, 'push', daemon.repoUrl(otherRepo, reader), 'main');
    await openRequest(daemon, { repo, otherRepo, head: 'main' }, reader);
    const payload = await hook.next('pull_request$opened');
    assert.ok(!JSON.stringify(payload).includes(otherRepo));
    const [owner, leaf, ...more] = payload.repository.full_name.split('/');
    assert.deepEqual(
      [(await client().repos.getCommit({ owner, repo: leaf, ref: head })).data.sha, more],
      [head, []],
    );
  }
});

test('the name of a group that an import has brought cannot be mistaken for a path', async () => {
  const catalog: any = { findGroup: (id) => (id === 7 ? { name: 'a--b' } : undefined) };
  assert.equal(fullNameOf({ name: 'a--b/app', groupId: 7 } as any), '-7/app');
  assert.equal(repoNameFrom(catalog, '-7', 'app'), 'a--b/app');
  assert.equal((await fetch(`${daemon.url}/_admin/github/api/v3/repos/team/app`)).status, 200);
});

test('our own payloads have links and commits, and Slack gets text that stays text', async () => {
  const { repo, propose } = await project(systems[0]);
  const heard: Record<string, any[]> = { faliro: [], slack: [] };
  const url = await serveHttp((request, response) => {
    void text(request).then((body) =>
      response.end(String(heard[request.url!.slice(1)].push(JSON.parse(body)))),
    );
  });
  await rpc('webhook.create', {
    repo,
    url: `${url}/faliro`,
    events: ['push.finished', 'pullRequest.created'],
  });
  await rpc('webhook.create', { repo, url: `${url}/slack`, format: 'slack' });
  await assert.rejects(
    rpc('webhook.create', { repo, url, format: 'github', events: ['repo.*'] }),
    /no event of this format/,
  );
  const { id, head } = await propose('work', { b: 'b\n' }, { title: '<!channel> & @here' });
  await until(() => heard.faliro.length === 2 && heard.slack.length === 2, 'the deliveries');

  const [page, [push, opened]] = [`${daemon.url}/${repo}`, heard.faliro];
  assert.deepEqual(
    [push.repository.cloneUrl, push.refs[0].name, push.refs[0].commits[0].url],
    [page, 'work', `${page}/changeset/${head}`],
  );
  assert.deepEqual(
    [opened.url, opened.pullRequest.source.name, opened.pullRequest.head],
    [`${page}/pull-request/${id}`, 'work', head],
  );
  assert.match(heard.slack[0].text, /alice created branch <http\S+\|work>\n• <http\S+> b$/);
  assert.equal(
    heard.slack[1].text,
    `[<${page}|${repo}>] alice opened <${page}/pull-request/${id}|#${id} &lt;!channel&gt; &amp; @\u2060here>`,
  );
});

test('none of this was a fault of the server', () => assert.deepEqual(faultsOf(daemon), []));
