import type { Settings } from '../../../../schemas/settings/index.ts';
import type {
  Branch,
  CommitWords,
  Editor,
  FileCommit,
  PreparedCommit,
} from '../../../vcs/contract/editor.ts';
import { readHead } from '../receive/default-branch.ts';
import { Git } from '../repo/git-program.ts';
import { NewObjects } from './new-objects.ts';
import { replaceFile } from './trees.ts';

const BRANCHES = 'refs/heads/';

export function gitEditor({ git_path }: Settings): Editor {
  async function defaultBranch(path: string): Promise<Branch> {
    const head = await readHead((await Git.at(git_path, path)).gitDir);
    return { kind: 'branch', name: head?.startsWith(BRANCHES) ? head.slice(BRANCHES.length) : 'master' };
  }

  return {
    firstBranch: defaultBranch,
    mainBranch: defaultBranch,
    prepare: async (path, commit) => prepare(await Git.at(git_path, path), commit),
  };
}

async function prepare(git: Git, commit: FileCommit): Promise<PreparedCommit> {
  const { branch, parent, path, content } = commit;
  const [format = ''] = await git.lines(['rev-parse', '--show-object-format']);
  const objects = new NewObjects(format);
  const tree = await replaceFile(git, objects, {
    parent,
    path,
    blob: content && objects.add('blob', content),
  });
  const changeset = objects.add('commit', formatCommit(tree, parent ? [parent] : [], commit));
  const move = { kind: branch.kind, name: branch.name, before: parent, after: changeset };
  return { changeset, data: await objects.toPack(), moves: [move] };
}

export function formatCommit(
  tree: string,
  parentIds: string[],
  { author, time, message }: CommitWords,
): Buffer {
  const person = `${author.name} <${author.email}> ${time} +0000`;
  const parents = parentIds.map((id) => `parent ${id}\n`).join('');
  return Buffer.from(`tree ${tree}\n${parents}author ${person}\ncommitter ${person}\n\n${message}\n`);
}
