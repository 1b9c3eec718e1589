import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from '../../support/fixtures.ts';
import { git, hg, run } from '../../support/run.ts';

/** What the stock program says of a repository. Text holds a character for each byte. */
export interface Judge {
  /** Newest first. */
  log(): Promise<{ id: string; parents: string[] }[]>;
  /** The kind of everything but folders and subrepositories, by path. */
  files(id: string): Promise<Record<string, string>>;
  blame(id: string, path: string): Promise<string[]>;
  follow(id: string, path: string): Promise<string[]>;
  /** Applies a patch, or else a plain diff, to `base` in a copy. Gives what then differs from `head`. */
  apply(base: string, head: string, text: string, isPatch: boolean): Promise<Applied>;
  /** Adds a changeset with one new file on top of `parent`, and gives its id. */
  commit(parent: string, path: string, content: Buffer): Promise<string>;
}

interface Applied {
  difference: string;
  author: string;
  message: string;
}

const lines = async (program: string, cwd: string, ...args: string[]) =>
  (await run(program, args, { cwd })).bytes.toString('latin1').split('\n').filter(Boolean);

const toCommit = (line: string) => {
  const [id, ...parents] = line.split(' ').filter((word) => !/^0*$/.test(word));
  return { id, parents };
};

function gitJudge(repo: string): Judge {
  const checkOut = async (id: string) => {
    const work = tempFolder();
    await git('.', 'clone', '--quiet', '--no-checkout', repo, work);
    await git(work, 'checkout', '--quiet', id);
    return work;
  };
  const kinds = { 100644: 'file', 100755: 'executable', 120000: 'link' };
  return {
    log: async () =>
      (await lines('git', repo, 'rev-list', '--date-order', '--parents', '--branches', '--tags')).map(
        toCommit,
      ),
    async files(id) {
      const { bytes } = await run('git', ['ls-tree', '-r', '-z', id], { cwd: repo });
      const rows = bytes.toString('latin1').matchAll(/(\d+) blob \w+\t([^\0]+)\0/g);
      return Object.fromEntries([...rows].map(([, mode, path]) => [path, kinds[mode]]));
    },
    blame: async (id, path) =>
      (await lines('git', repo, 'blame', '-l', '-s', '--root', id, '--', path)).map(
        (line) => line.split(' ')[0],
      ),
    follow: (id, path) => lines('git', repo, 'log', '--follow', '--format=%H', id, '--', path),
    async apply(base, head, text, isPatch) {
      const cwd = await checkOut(base);
      await run('git', isPatch ? ['am'] : ['apply', '--index'], { cwd, input: Buffer.from(text, 'latin1') });
      const [author, message] = (await git(cwd, 'log', '-1', '--format=%an <%ae>%x00%B')).split('\0');
      return { difference: await git(cwd, 'diff', '--cached', head), author, message };
    },
    async commit(parent, path, content) {
      const work = await checkOut(parent);
      writeFileSync(join(work, path), content);
      await git(work, 'add', path);
      await git(work, 'commit', '--message', `Add ${path}`);
      await git(work, 'push', 'origin', 'HEAD:refs/heads/added');
      return git(work, 'rev-parse', 'HEAD');
    },
  };
}

function hgJudge(repo: string): Judge {
  const checkOut = async (id: string) => {
    const work = tempFolder();
    await hg('.', 'clone', '--updaterev', id, repo, work);
    return work;
  };
  const kinds = { ' ': 'file', '*': 'executable', '@': 'link' };
  return {
    log: async () => (await lines('hg', repo, 'log', '-T', '{node} {p1.node} {p2.node}\n')).map(toCommit),
    async files(id) {
      const rows = await lines('hg', repo, 'manifest', '--verbose', '-r', id);
      return Object.fromEntries(rows.map((row) => [row.slice(6), kinds[row[4]]]));
    },
    blame: (id, path) => lines('hg', repo, 'annotate', '-r', id, '-T', '{lines % "{node}\n"}', path),
    follow: (id, path) =>
      lines('hg', repo, 'log', '-r', `reverse(follow("${path}", ${id}))`, '-T', '{node}\n'),
    async apply(base, head, text, isPatch) {
      const cwd = await checkOut(base);
      await run('hg', ['import', ...(isPatch ? [] : ['--no-commit']), '-'], {
        cwd,
        input: Buffer.from(text, 'latin1'),
      });
      const [author, ...message] = (await hg(cwd, 'log', '-r', '.', '-T', '{author}\n{desc}')).split('\n');
      return { difference: await hg(cwd, 'diff', '--git', '-r', head), author, message: message.join('\n') };
    },
    async commit(parent, path, content) {
      const work = await checkOut(parent);
      writeFileSync(join(work, path), content);
      await hg(work, 'commit', '--addremove', '--message', `Add ${path}`);
      await hg(work, 'push', '--force');
      return hg(work, 'log', '-r', '.', '-T', '{node}');
    },
  };
}

export const judges = { git: gitJudge, hg: hgJudge };
