import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { git, hg, run } from '../../test/support/run.ts';
import type { Client } from '../clients/client.ts';
import { cachedInput } from './cache.ts';
import { branch } from './git.ts';
import { hgBundle } from './hg-bundle.ts';
import { Random } from './random.ts';
import type { Commit } from './source-history.ts';

const folderCount = 4;
const fileCount = 64;
const linesInFile = 40;

export const folderAt = (index: number): string => `part${index % folderCount}`;
export const fileAt = (index: number): string => `${folderAt(index)}/file${index % fileCount}.c`;

/** The tree keeps its size and each commit changes two lines, so that only the length of the history varies. */
function steadyHistory(length: number): Commit[] {
  const random = new Random('long-history');
  const line = () => `int value${random.below(100_000)} = ${random.below(1000)};\n`;
  const texts = Array.from({ length: fileCount }, () => Array.from({ length: linesInFile }, line));
  return Array.from({ length }, (_, number) => {
    const changed = number === 0 ? [...texts.keys()] : [random.below(fileCount), random.below(fileCount)];
    for (const index of changed) texts[index]![random.below(linesInFile)] = line();
    const author = random.below(300, 3);
    return {
      author: `Author ${author} <author${author}@example.com>`,
      time: 1_200_000_000 + number * 3600,
      message: `Change values, step ${number}`,
      files: new Map(changed.map((index) => [fileAt(index), Buffer.from(texts[index]!.join(''))])),
    };
  });
}

async function writeGit(cwd: string, commits: Commit[]): Promise<void> {
  const stream = commits.map(({ author, time, message, files }) =>
    [
      `commit ${branch}\ncommitter ${author} ${time} +0000\ndata <<END\n${message}\nEND\n`,
      ...[...files].map(([path, text]) => `M 644 inline ${path}\ndata <<END\n${String(text)}END\n`),
    ].join(''),
  );
  await git(cwd, 'init', '--bare', '--initial-branch=main');
  await run('git', ['fast-import', '--quiet'], { cwd, input: stream.join('') });
}

async function writeMercurial(cwd: string, commits: Commit[]): Promise<void> {
  await hg(cwd, 'init');
  const options = ['--config', 'storage.revlog.reuse-external-delta=no'];
  await writeFile(join(cwd, 'bundle'), hgBundle(commits));
  await hg(cwd, 'unbundle', 'bundle', ...options);
  await rm(join(cwd, 'bundle'));
  await hg(cwd, 'phase', '--public', 'tip');
}

export function longHistory(cache: string, type: Client['type'], length: number): Promise<string> {
  return cachedInput(cache, `${type}-long-${length}`, (folder) =>
    (type === 'git' ? writeGit : writeMercurial)(folder, steadyHistory(length)),
  );
}
