import { NO_PASSWORD, startDaemon } from '../../../../support/daemon.ts';
import { git, hg, tryGit, tryHg } from '../../../../support/run.ts';
import { numbered, openRequest } from '../review/support.ts';

/** A daemon with three writers and a reader, and a way to give them repositories. */
export async function startTeam(settings = {}) {
  const daemon = await startDaemon(settings);
  const { rpc } = daemon;
  const user = async (name) => {
    const made = await daemon.createUser(name, NO_PASSWORD);
    return { ...made, password: made.key };
  };
  const [alice, bob, carol, reader] = [
    await user('alice'),
    await user('bob'),
    await user('carol'),
    await user('reader'),
  ];
  let count = 0;

  /** Its main branch has `files`, and then gets `rules`. Alice does the work. */
  async function project(
    system,
    rules?,
    files: object = { 'a.txt': numbered(12) },
    repo = `${system.type}${++count}`,
  ) {
    const { type, main } = system;
    await daemon.createRepo(repo, type);
    for (const { id } of [alice, bob, carol]) await rpc('repo.grant', { repo, user: id, level: 'write' });
    const dir = await system.init();
    const url = (as = alice) => daemon.repoUrl(repo, as);
    const base = await system.commit(dir, files);
    await system.push(dir, url(), main);
    const rule = rules && (await rpc('protection.create', { repo, pattern: main, ...rules }));

    /** Commits on a new branch from `on`, or else on the current one, and pushes that. */
    async function work(branch, changes, { on = '', isNew = true, as = alice, amend = false } = {}) {
      const id = await system.commit(dir, changes, isNew ? { branch, on: on || base } : { on, amend });
      await system.push(dir, url(as), branch);
      return id;
    }
    return {
      repo,
      dir,
      url,
      base,
      rule,
      work,
      path: daemon.repoPath(repo),
      tip: async (rev = main) => (await rpc('changeset.get', { repo, rev })).id,
      text: (path, rev = main) =>
        type === 'git'
          ? git(daemon.repoPath(repo), 'show', `${rev}:${path}`)
          : hg(daemon.repoPath(repo), 'cat', '-r', rev, path),
      pull: () =>
        type === 'git'
          ? git(dir, 'fetch', url(), '+refs/heads/*:refs/remotes/origin/*')
          : hg(dir, 'pull', url()),
      tryPush: (id, as = alice) =>
        type === 'git'
          ? tryGit(dir, 'push', url(as), `${id}:refs/heads/${main}`)
          : tryHg(dir, 'push', '-r', id, url(as)),
      report: (rev, state, name = 'build') => rpc('status.set', { repo, rev, name, state }),
      propose: async (branch, changes, { on = '', ...params }: any = {}) => {
        const head = await work(branch, changes, { on });
        const request = await openRequest(daemon, { repo, base: main, head: branch, ...params }, alice);
        return {
          ...request,
          head,
          vote: (vote, as) => request.comment({ vote }, as),
          /** The kinds of what is missing, with `?` after those that are not required. */
          missing: async () =>
            (await request.call('checkMerge')).missing.map(
              ({ kind, isRequired }) => kind + (isRequired ? '' : '?'),
            ),
        };
      },
    };
  }
  return { daemon, rpc, alice, bob, carol, reader, project };
}
