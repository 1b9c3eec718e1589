import { AppError } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { ByteReader } from '../../../base/system/byte-reader.ts';
import type { Branch, CommitWords, Editor, FileCommit, PreparedPush } from '../../../vcs/contract/editor.ts';
import { Band, FLUSH, lineSpan, pktLine, readSection } from '../protocol/pkt-line.ts';
import { readHead } from '../receive/default-branch.ts';
import { Git, showBytes } from '../repo/git-program.ts';
import { NewObjects } from './new-objects.ts';
import { replaceFile } from './trees.ts';

const BRANCHES = 'refs/heads/';
/** Another push has moved the ref, or is moving it. */
const LOST_RACE = /^(another push moved|cannot lock ref)/;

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

async function prepare(git: Git, commit: FileCommit): Promise<PreparedPush> {
  const { branch, parent, path, content } = commit;
  const [format = ''] = await git.lines(['rev-parse', '--show-object-format']);
  const objects = new NewObjects(format);
  const tree = await replaceFile(git, objects, {
    parent,
    path,
    blob: content && objects.add('blob', content),
  });
  const changeset = objects.add('commit', formatCommit(tree, parent ? [parent] : [], commit));
  const push = pushOf(branch, parent, changeset, format);
  return { ...push, body: Buffer.concat([push.body, await objects.toPack()]) };
}

/** The pack is yet to be added. */
export function pushOf(
  branch: Branch,
  parent: string | null,
  changeset: string,
  format: string,
): PreparedPush {
  // The ref moves only if it still has the old value that is named here.
  const command = `${parent ?? '0'.repeat(changeset.length)} ${changeset} ${BRANCHES}${branch.name}`;
  const capabilities = `report-status side-band-64k quiet object-format=${format}`;
  return {
    changeset,
    endpoint: '/git-receive-pack',
    query: '',
    headers: { 'content-type': 'application/x-git-receive-pack-request' },
    body: Buffer.concat([pktLine(`${command}\0${capabilities}`), FLUSH]),
    readReply,
  };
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

/** See "Report Status" in gitprotocol-pack(5). */
async function readReply(reply: Buffer): ReturnType<PreparedPush['readReply']> {
  const report: Buffer[] = [];
  const printed: Buffer[] = [];
  for (let rest = reply; rest.length > FLUSH.length;) {
    const span = lineSpan(rest.subarray(0, 4));
    (rest[4] === Band.data ? report : printed).push(rest.subarray(5, span));
    rest = rest.subarray(span);
  }
  const output = Buffer.concat(printed).toString();
  let reason = 'the push was refused';
  for await (const line of report.length > 0 ? readSection(new ByteReader(report)) : []) {
    if (line.startsWith('ok ')) return { output, refusal: undefined };
    reason = showBytes(/^ng \S+ (.*)/s.exec(line)?.[1] ?? reason).trim();
  }
  return { output, refusal: new AppError(LOST_RACE.test(reason) ? 'conflict' : 'forbidden', reason) };
}
