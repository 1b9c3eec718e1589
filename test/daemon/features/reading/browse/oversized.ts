import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Daemon } from '../../../../support/daemon.ts';
import { tempFolder } from '../../../../support/fixtures.ts';
import { git, hg, run } from '../../../../support/run.ts';

/** Has no space near any limit, so that a cut falls within a character. */
export const HUGE_MESSAGE = `Huge needle\n\n${'語'.repeat(100_000)}`;
export const HUGE_AUTHOR = `${'é'.repeat(40_000)} <long@example.com>`;
export const TAGS = 1200;
export const FILES = 2100;

const files = (names: string[], content = 'x\n') => Object.fromEntries(names.map((name) => [name, content]));
const numbered = (count: number, prefix: string) => Array.from({ length: count }, (_, at) => prefix + at);

const first = { message: 'Wide', author: 'Ann <ann@example.com>', files: files(numbered(FILES, 'f')) };
const second = {
  message: HUGE_MESSAGE,
  author: HUGE_AUTHOR,
  files: { ...files(['f0'], 'y\n'), ...files(['lines'], '\n'.repeat(2 ** 18 + 1)) },
};

const data = (text: string) => `data ${Buffer.byteLength(text)}\n${text}\n`;

/** Input for `git fast-import`. The mark is the number. */
export const gitCommit = (
  number: number,
  { message, author = first.author, files = {} },
  ref = 'main',
  links = '',
) =>
  `commit refs/heads/${ref}\nmark :${number}\ncommitter ${author} ${1_700_000_000 + number} +0000\n${data(message)}${links}` +
  Object.entries<string>(files)
    .map(([path, content]) => `M 100644 inline ${path}\n${data(content)}`)
    .join('');

export async function pushStream(daemon: Daemon, repo: string, input: string) {
  const cwd = tempFolder();
  await git(cwd, 'init', '--bare');
  await run('git', ['fast-import', '--quiet'], { cwd, input });
  await git(cwd, 'push', '--quiet', '--mirror', await daemon.createRepo(repo, 'git'));
}

/** Pushes two changesets: the first has very many files and tags, the second a huge message and author. */
export async function pushOversized(daemon: Daemon, type: string, repo = type) {
  if (type === 'git') {
    const tags = numbered(TAGS, 'reset refs/tags/release-').map((line) => `${line}\nfrom :1\n`);
    return pushStream(daemon, repo, gitCommit(1, first) + gitCommit(2, second) + tags.join(''));
  }
  const [dir, messageFile] = [tempFolder(), join(tempFolder(), 'message')];
  await hg(dir, 'init');
  for (const step of [first, second]) {
    for (const [name, content] of Object.entries(step.files)) writeFileSync(join(dir, name), content);
    writeFileSync(messageFile, step.message);
    await hg(dir, 'commit', '--encoding=utf-8', '-Aq', '-l', messageFile, '-u', step.author);
    const tagged = await hg(dir, 'log', '-r0', '-T{node}');
    writeFileSync(join(dir, '.hgtags'), `${numbered(TAGS, `${tagged} release-`).join('\n')}\n`);
  }
  await hg(dir, 'push', await daemon.createRepo(repo, 'hg'));
}
