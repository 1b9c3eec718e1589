import { fileURLToPath } from 'node:url';
import { AppError, type ErrorData } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { runProgram } from '../../../base/system/program.ts';
import type { Editor, FileCommit } from '../../../vcs/contract/editor.ts';

const EXTENSION = fileURLToPath(new URL('../extension/editing.py', import.meta.url));
/** The repository's hgrc is not read, so nothing of it runs before the push. */
export const ENVIRONMENT = { HGRCSKIPREPO: '1', HGPLAIN: '1', HGENCODING: 'utf-8' };

export function hgEditor({ hg_path, hg_config }: Settings): Editor {
  return {
    firstBranch: () => Promise.resolve({ kind: 'branch', name: 'default' }),
    mainBranch: () => Promise.resolve({ kind: 'bookmark', name: '@' }),
    async prepare(path, commit) {
      const { exitCode, stdout, stderr } = await runProgram(
        hg_path,
        [`--config=extensions.faliro_editing=${EXTENSION}`, 'faliro-bundle-commit', '--', path],
        { cwd: '/', env: { ...ENVIRONMENT, HGRCPATH: hg_config }, input: formatOrder(commit) },
      );
      if (exitCode !== 0) throw new Error(`Mercurial could not make the commit: ${stderr}`);
      const lineEnd = stdout.indexOf('\n');
      const answer = JSON.parse(stdout.toString('utf8', 0, lineEnd)) as { changeset: string } | ErrorData;
      if ('code' in answer) throw AppError.fromData(answer);
      return { changeset: answer.changeset, data: stdout.subarray(lineEnd + 1), moves: [] };
    },
  };
}

export const userOf = ({ name, email }: FileCommit['author']): string =>
  email ? `${name} <${email}>` : name;

function formatOrder({ branch, parent, path, content, author, message, time }: FileCommit): Buffer {
  const order = {
    bookmark: branch.kind === 'bookmark' ? branch.name : null,
    parent,
    path,
    removes: content === null,
    user: userOf(author),
    message,
    time,
  };
  return Buffer.concat([Buffer.from(`${JSON.stringify(order)}\n`), content ?? Buffer.alloc(0)]);
}
