import { AppError, type ErrorData } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { runProgram } from '../../../base/system/program.ts';
import type {
  Branch,
  CommitWords,
  Editor,
  FileCommit,
  PreparedCommit,
} from '../../../vcs/contract/editor.ts';
import { WITH_EXTENSION } from '../process/process.ts';

/** The repository's hgrc is not read, so nothing of it runs before the push. */
export const ENVIRONMENT = { HGRCSKIPREPO: '1', HGPLAIN: '1', HGENCODING: 'utf-8' };

export function hgEditor({ hg_path, hg_config }: Settings): Editor {
  async function bundle(
    task: string,
    path: string,
    order: object,
    content?: Buffer | null,
  ): Promise<PreparedCommit> {
    const input = Buffer.concat([Buffer.from(`${JSON.stringify(order)}\n`), content ?? Buffer.alloc(0)]);
    const { exitCode, stdout, stderr } = await runProgram(
      hg_path,
      [WITH_EXTENSION, 'faliro-bundle', '--', task, path],
      { cwd: '/', env: { ...ENVIRONMENT, HGRCPATH: hg_config }, input },
    );
    if (exitCode !== 0) throw new Error(`Mercurial could not make the commit: ${stderr}`);
    const lineEnd = stdout.indexOf('\n');
    const answer = JSON.parse(stdout.toString('utf8', 0, lineEnd)) as { changeset: string } | ErrorData;
    if ('code' in answer) throw AppError.fromData(answer);
    return { changeset: answer.changeset, data: stdout.subarray(lineEnd + 1), moves: [] };
  }

  return {
    prepare(repoPath, commit) {
      const { branch, parent, path, content } = commit;
      const order = { ...wordsOf(commit), ...onTopOf(branch, parent), path, removes: content === null };
      return bundle('file', repoPath, order, content);
    },
    async prepareRef(path, order) {
      const { ref, id, removes } = order;
      const head = ref.kind === 'tag' ? await order.findTagHead() : undefined;
      const place = head && onTopOf(head.branch, head.id);
      return bundle(ref.kind, path, { ...wordsOf(order), ...place, name: ref.name, id, removes });
    },
  };
}

export const userOf = ({ name, email }: FileCommit['author']): string =>
  email ? `${name} <${email}>` : name;

const wordsOf = ({ author, message, time }: CommitWords): object => ({ user: userOf(author), message, time });

const onTopOf = ({ kind, name }: Branch, parent: string | null): object => ({
  bookmark: kind === 'bookmark' ? name : null,
  parent,
});
