import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { clientEnv, git, run } from '../../test/support/run.ts';
import { cachedInput } from './cache.ts';
import { incompressibleChunks, Random } from './random.ts';
import { type Commit, sourceHistory, Writer } from './source-history.ts';

/** Every Git input is a bare repository with this one branch. */
export const branch = 'refs/heads/main';

type ImportStream = Iterable<string | Buffer>;

const init = (folder: string) => git('.', 'init', '--bare', '--initial-branch=main', folder);

async function fastImport(folder: string, stream: ImportStream, zlibLevel: number): Promise<void> {
  // Left loose, large files would cost the client minutes of searching for deltas on every push.
  const config = [`pack.compression=${zlibLevel}`, 'core.bigFileThreshold=1m', 'fastimport.unpackLimit=0'];
  const child = spawn('git', [...config.flatMap((line) => ['-c', line]), 'fast-import', '--quiet'], {
    cwd: folder,
    env: { ...process.env, ...clientEnv },
    stdio: ['pipe', 'ignore', 'inherit'],
  });
  const [[code]] = await Promise.all([once(child, 'close'), pipeline(stream, child.stdin)]);
  if (code !== 0) throw new Error(`git fast-import exited with ${code}`);
}

function commitHeader({ author, time, message }: Omit<Commit, 'files'>): string {
  return `commit ${branch}\ncommitter ${author} ${time} +0000\ndata ${message.length + 1}\n${message}\n`;
}

const fileHeader = (path: string, size: number) => `M 100644 inline ${path}\ndata ${size}\n`;
const fixedAuthor = { author: 'Author <author@example.com>', time: 1_700_000_000 };

/** The commit, its blobs and each tree above them. */
function newObjectCount({ files }: Commit): number {
  const trees = new Set<string>(['']);
  for (const path of files.keys())
    for (const slash of path.matchAll(/\//g)) trees.add(path.slice(0, slash.index));
  return 1 + files.size + trees.size;
}

function* historyStream(objects: number): ImportStream {
  const history = sourceHistory('git-history');
  for (let count = 0; count < objects;) {
    const commit = history.next().value;
    count += newObjectCount(commit);
    yield commitHeader(commit);
    for (const [path, content] of commit.files) yield* [fileHeader(path, content.length), content];
  }
}

export function gitHistory(cache: string, objects: number): Promise<string> {
  return cachedInput(cache, `git-history-${objects}`, async (folder) => {
    await init(folder);
    await fastImport(folder, historyStream(objects), 0);
    // Deltas and compression as a clone has them. A clone has no bitmap.
    await git(folder, 'repack', '-a', '-d', '-F', '--no-write-bitmap-index');
  });
}

/** The last line of file `index` in `gitWideTree`. No other file has its name. */
export const markOf = (index: number): string => `serial_${index}_end`;

function* wideTreeStream(count: number): ImportStream {
  const random = new Random('wide-tree');
  const writer = new Writer(random);
  for (let index = 0; index < count; index++) {
    if (index % 100 === 0) yield commitHeader({ ...fixedAuthor, message: writer.sentence(12) });
    const folder = `part${Math.floor(index / 2500)}/module${Math.floor(index / 50)}`;
    const content = Buffer.concat([
      writer.lines(20 + random.below(600, 4)),
      Buffer.from(`${markOf(index)}\n`),
    ]);
    yield* [fileHeader(`${folder}/${writer.word()}_${index}.c`, content.length), content];
  }
}

/** Source files, a hundred to a commit. A smaller tree is the start of a larger one. */
export function gitWideTree(cache: string, files: number): Promise<string> {
  return cachedInput(cache, `git-wide-${files}`, async (folder) => {
    await init(folder);
    await fastImport(folder, wideTreeStream(files), 1);
  });
}

/** Each commit changes four files in two folders, two levels down: ten objects, in about the proportions of Linux. */
function* manyObjectsStream(objects: number): ImportStream {
  const random = new Random('many-objects');
  for (let commit = 0; commit < objects / 10; commit++) {
    let text = commitHeader({ ...fixedAuthor, message: `Change ${commit}` });
    const first = random.below(40);
    for (const part of [first, (first + 1 + random.below(39)) % 40]) {
      const [module, file] = [random.below(40), random.below(39)];
      for (const path of [file, file + 1].map((number) => `part${part}/module${module}/file${number}.c`)) {
        const content = `/* ${path} as of change ${commit} */\n`;
        text += fileHeader(path, content.length) + content;
      }
    }
    yield text;
  }
}

export function gitManyObjects(cache: string, objects: number): Promise<string> {
  return cachedInput(cache, `git-objects-${objects}`, async (folder) => {
    await init(folder);
    await fastImport(folder, manyObjectsStream(objects), 1);
    // The client then sends the deltas that it has, and does not spend an hour searching for more.
    await git(folder, 'config', 'pack.window', '0');
  });
}

export interface LargeFiles {
  count: number;
  size: number;
}

function* largeFileStream({ count, size }: LargeFiles): ImportStream {
  for (let index = 0; index < count; index++) {
    yield commitHeader({ ...fixedAuthor, message: `Add asset ${index}` });
    yield fileHeader(`assets/${index}.bin`, size);
    yield* incompressibleChunks(`git-large-${index}`, size);
  }
}

/** Level 0 is several times faster to generate than git's default, 6, and the pack is as large. */
export function gitLargeFiles(cache: string, files: LargeFiles, zlibLevel = 6): Promise<string> {
  return cachedInput(cache, `git-files-${files.count}x${files.size}-z${zlibLevel}`, async (folder) => {
    await init(folder);
    await fastImport(folder, largeFileStream(files), zlibLevel);
  });
}

/** Makes `folder` read the objects of `origin`, which is not written to and whose settings and hooks stay out. */
export async function borrowGit(folder: string, origin: string, ref: string): Promise<string> {
  const tip = await git(origin, 'rev-parse', '--verify', '--end-of-options', `${ref}^{commit}`);
  const objects = await git(origin, 'rev-parse', '--path-format=absolute', '--git-path', 'objects');
  await init(folder);
  await writeFile(join(folder, 'objects/info/alternates'), `${objects}\n`);
  await git(folder, 'update-ref', branch, tip);
  return folder;
}

/** Adds a commit that appends a line to one file. */
export async function addGitCommit(folder: string): Promise<void> {
  const paths = (await git(folder, 'ls-tree', '-r', '--name-only', branch)).split('\n');
  const path = paths[paths.length >> 1]!;
  const { stdout } = await run('git', ['cat-file', 'blob', `${branch}:${path}`], { cwd: folder });
  const content = `${stdout}/* one more line */\n`;
  const header = commitHeader({ ...fixedAuthor, message: 'Add a line' });
  await fastImport(folder, [header, `from ${branch}^0\n`, fileHeader(path, content.length), content], 6);
}
