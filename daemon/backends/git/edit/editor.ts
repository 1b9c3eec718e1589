import { AppError } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type {
  CommitWords,
  Editor,
  FileCommit,
  PreparedCommit,
  RefOrder,
} from '../../../vcs/contract/editor.ts';
import type { PreparedChange } from '../../../vcs/contract/push.ts';
import { fullRefName } from '../../../vcs/contract/refs.ts';
import { Git, showBytes } from '../repo/git-program.ts';
import { isValidRefName } from '../repo/ref-name.ts';
import { NewObjects } from './new-objects.ts';
import { replaceFile } from './trees.ts';

export const gitEditor = ({ git_path }: Settings): Editor => ({
  prepare: async (path, commit) => prepare(await Git.at(git_path, path), commit),
  prepareRef: async (path, order) => prepareRef(await Git.at(git_path, path), order),
});

async function newObjectsFor(git: Git): Promise<NewObjects> {
  const [format = ''] = await git.lines(['rev-parse', '--show-object-format']);
  return new NewObjects(format);
}

export const signature = ({ author, time }: Pick<CommitWords, 'author' | 'time'>): string =>
  `${author.name} <${author.email}> ${time} +0000`;

/** An annotated tag holds the id of its own object, not that of its commit. */
async function valueOf(git: Git, { ref, id }: RefOrder): Promise<string> {
  const input = Buffer.from(`${fullRefName(ref)}\n${fullRefName(ref)}^{commit}\n`, 'latin1');
  const [value = '', commit] = await git.lines(['cat-file', '--batch-check=%(objectname)'], { input });
  return commit === id ? value : id;
}

async function prepareRef(git: Git, order: RefOrder): Promise<PreparedChange> {
  const { ref, id, message } = order;
  if (ref.kind === 'bookmark') throw new AppError('invalid_input', 'Git has no bookmarks', { field: 'kind' });
  if (order.removes)
    return { data: Buffer.alloc(0), moves: [{ ...ref, before: await valueOf(git, order), after: null }] };
  // `git branch` and `git tag` refuse the last three too.
  if (!isValidRefName(fullRefName(ref)) || /^(-|HEAD$|@$)/.test(ref.name))
    throw new AppError(
      'invalid_input',
      `\`${showBytes(ref.name)}\` is not a valid name in Git, which allows no spaces, \`..\` or any of \`~^:?*[\\\``,
      { field: 'name' },
    );
  const objects = await newObjectsFor(git);
  const tag = `object ${id}\ntype commit\ntag ${showBytes(ref.name)}\ntagger ${signature(order)}\n\n${message}\n`;
  const after = ref.kind === 'tag' && message ? objects.add('tag', Buffer.from(tag)) : id;
  return { data: await objects.toPack(), moves: [{ ...ref, before: null, after }] };
}

async function prepare(git: Git, commit: FileCommit): Promise<PreparedCommit> {
  const { branch, parent, path, content } = commit;
  const objects = await newObjectsFor(git);
  const tree = await replaceFile(git, objects, {
    parent,
    path,
    blob: content && objects.add('blob', content),
  });
  const changeset = objects.add('commit', formatCommit(tree, parent ? [parent] : [], commit));
  const move = { kind: branch.kind, name: branch.name, before: parent, after: changeset };
  return { changeset, data: await objects.toPack(), moves: [move] };
}

export function formatCommit(tree: string, parentIds: string[], words: CommitWords): Buffer {
  const [author, committer] = [
    signature(words),
    signature({ ...words, author: words.committer ?? words.author }),
  ];
  const parents = parentIds.map((id) => `parent ${id}\n`).join('');
  return Buffer.from(
    `tree ${tree}\n${parents}author ${author}\ncommitter ${committer}\n\n${words.message}\n`,
  );
}
