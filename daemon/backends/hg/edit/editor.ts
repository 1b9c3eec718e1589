import { fileURLToPath } from 'node:url';
import { AppError, type ErrorData } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { runProgram } from '../../../base/system/program.ts';
import type { Editor, FileCommit, PreparedPush } from '../../../vcs/contract/editor.ts';
import { PLAIN_MEDIA } from '../protocol/replies.ts';
import { BUNDLE_START } from '../protocol/reply-bundle.ts';

const EXTENSION = fileURLToPath(new URL('../extension/editing.py', import.meta.url));
/** The repository's hgrc is not read, so nothing of it runs before the push. */
export const ENVIRONMENT = { HGRCSKIPREPO: '1', HGPLAIN: '1', HGENCODING: 'utf-8' };
/** The bundle holds the checks for a race. */
const NO_HEADS = Buffer.from('force').toString('hex');
const CHATTER =
  /^(adding (changesets|manifests|file changes)|added \d+ changesets with .*|transaction abort!|rollback completed)\n/gm;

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
      return pushOf(answer.changeset, stdout.subarray(lineEnd + 1));
    },
  };
}

export const pushOf = (changeset: string, bundle: Buffer): PreparedPush => ({
  changeset,
  endpoint: '',
  query: `cmd=unbundle&heads=${NO_HEADS}`,
  headers: { accept: PLAIN_MEDIA, 'content-type': PLAIN_MEDIA },
  body: bundle,
  readReply,
});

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

/** Each part is a header and then chunks, all with their length in front; see ../reply-bundle.ts. */
function readReply(reply: Buffer): ReturnType<PreparedPush['readReply']> {
  let offset = BUNDLE_START.length;
  const next = (): Buffer => {
    const start = offset + 4;
    offset = start + reply.readUInt32BE(offset);
    return reply.subarray(start, offset);
  };
  let output = '';
  for (let header = next(); header.length > 0; header = next()) {
    for (let chunk = next(); chunk.length > 0; chunk = next()) output += chunk.toString();
    // A refusal ends the push as failed, where the caller sees it. An error beside a stored push is a warning.
    const late = /the push is stored, but .*/s.exec(header.toString());
    if (late) output += `warning: ${late[0]}\n`;
  }
  return Promise.resolve({ output: output.replace(CHATTER, ''), refusal: undefined });
}
