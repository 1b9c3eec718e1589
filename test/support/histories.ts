import { spawn } from 'node:child_process';
import { chmodSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ByteReader } from '../../daemon/base/system/byte-reader.ts';
import { seededBytes, tempFolder } from './fixtures.ts';
import { clientEnv, git, run } from './run.ts';

/**
 * The same history in Git and in Mercurial. Changesets are an hour apart, in the order of `labels`.
 *
 *   root ─ edit ─┬─ rename ─ copy ─┬─ merge ─ modes ─ encodings ─┬─ subrepo ─ last    main, or default
 *                └─ feature ───────┘                             └─ fork1 ─ fork2     only in the fork
 *   edit ─ stable
 *
 * Branches: `mainBranch`, `feature` and `stable`. Tags: `v1.0` on edit (annotated in Git) and `v2.0` on merge.
 * Mercurial also has the bookmark `mark` on copy, and `.hgtags`, which `last` adds.
 */
export const labels = [
  'root',
  'edit',
  'feature',
  'rename',
  'copy',
  'merge',
  'stable',
  'modes',
  'encodings',
  'subrepo',
  'last',
] as const;
export type Label = (typeof labels)[number] | 'fork1' | 'fork2';

const lines = (word: string, count: number) =>
  Array.from({ length: count }, (_, index) => `${word} ${index + 1}\n`).join('');

/** `café.txt` in Latin-1, a character for each byte. */
export const latin1Name = 'caf\xe9.txt';
/** `docs/über uns.txt` in UTF-8, a character for each byte. */
export const utf8Name = Buffer.from('docs/über uns.txt').toString('latin1');
export const subrepoPath = 'vendor/lib';
export const authors = { usual: 'Tester <tester@example.com>', other: 'Second Tëster <second@example.com>' };

export const contents = {
  readme: '# Sample\n\nA *small* history.\n',
  main: 'def main():\n    print("one")\n    return 0\n',
  editedMain: 'def main():\n    print("two")\n    return 0\n\nmain()\n',
  guide: lines('guide', 20),
  util: lines('# util', 20),
  latin1: Buffer.from('Un café très apprécié, déjà prêt à être dégusté.\n', 'latin1'),
  binary: Buffer.concat([Buffer.of(0), seededBytes('binary', 2000)]),
  editedBinary: Buffer.concat([Buffer.of(0), seededBytes('edited', 2000)]),
  /** One pixel. */
  png: Buffer.from(
    'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg==',
    'base64',
  ),
};
const script = '#!/bin/sh\necho run\n';

interface Step {
  label: Label;
  parents: Label[];
  branch?: string;
  message: string;
  author?: string;
  /** Null removes a file. */
  files: Record<string, string | Buffer | null>;
  executable?: string;
  link?: string;
  copy?: [from: string, to: string];
}

const feature = { 'src/feature.py': 'FEATURE = True\n' };
// prettier-ignore
export const steps: Step[] = [
  { label: 'root', parents: [], message: 'Start the project', files: {
    'README.md': contents.readme, 'src/main.py': contents.main, 'src/util.py': contents.util,
    'docs/guide.txt': contents.guide, 'run.sh': script, 'data.bin': contents.binary, 'old.txt': 'old\n' } },
  { label: 'edit', parents: ['root'], message: 'Print two\n\nFixes #12.', author: authors.other,
    files: { 'src/main.py': contents.editedMain } },
  { label: 'feature', parents: ['edit'], branch: 'feature', message: 'Add a feature', files: feature },
  { label: 'rename', parents: ['edit'], message: 'Rename the guide', copy: ['docs/guide.txt', 'docs/manual.txt'],
    files: { 'docs/guide.txt': null, 'docs/manual.txt': `${contents.guide}the end\n` } },
  // Git sees a copy only if its source changes too.
  { label: 'copy', parents: ['rename'], message: 'Copy the helpers', copy: ['src/util.py', 'src/copy.py'],
    files: { 'src/copy.py': contents.util, 'src/util.py': `${contents.util}# more\n` } },
  { label: 'merge', parents: ['copy', 'feature'], message: 'Merge the feature', files: feature },
  { label: 'stable', parents: ['edit'], branch: 'stable', message: 'Indent with tabs',
    files: { 'src/main.py': contents.editedMain.replaceAll('    ', '\t') } },
  { label: 'modes', parents: ['merge'], message: 'Add a logo and a link', executable: 'run.sh', link: 'link',
    files: { 'run.sh': script, link: 'README.md', 'logo.png': contents.png, 'data.bin': contents.editedBinary } },
  { label: 'encodings', parents: ['modes'], message: 'Add names from afar: ü', author: authors.other,
    files: { [latin1Name]: contents.latin1, [utf8Name]: 'Grüße\n' } },
  { label: 'subrepo', parents: ['encodings'], message: 'Add the library', files: {} },
  { label: 'last', parents: ['subrepo'], message: 'Remove the old file', files: { 'old.txt': null } },
  { label: 'fork1', parents: ['encodings'], message: 'Start the fork', files: { 'fork.txt': 'one\n' } },
  { label: 'fork2', parents: ['fork1'], message: 'Go on in the fork', files: { 'fork.txt': 'one\ntwo\n' } },
];

/** Unix milliseconds. Every changeset is in the zone +0100. */
export const dateOf = (label: Label) =>
  Date.UTC(2024, 0, 1, 12 + steps.findIndex((step) => step.label === label));

export interface SampleHistory {
  type: 'git' | 'hg';
  /** Repositories without a checkout: push from them, or copy them below a daemon's repository root. */
  path: string;
  /** Holds the ancestors of fork2, on `mainBranch`, and no tags. */
  forkPath: string;
  /** The subrepository, whose one changeset `libId` holds `lib.txt`. */
  libPath: string;
  libId: string;
  mainBranch: string;
  ids: Record<Label, string>;
}

export interface HistoryOptions {
  /** Where the history says that its subrepository comes from. */
  subrepoSource?: string;
  objectFormat?: 'sha1' | 'sha256';
}

export function buildHistory(type: 'git' | 'hg', options: HistoryOptions = {}): Promise<SampleHistory> {
  const folder = tempFolder();
  const paths = { path: join(folder, 'main'), forkPath: join(folder, 'fork'), libPath: join(folder, 'lib') };
  return (type === 'git' ? buildGit : buildMercurial)(paths, { subrepoSource: '../lib', ...options });
}

type Paths = Pick<SampleHistory, 'path' | 'forkPath' | 'libPath'>;

async function buildGit(paths: Paths, options: HistoryOptions): Promise<SampleHistory> {
  const data = (content: string | Buffer) =>
    `data ${Buffer.byteLength(content)}\n${Buffer.from(content).toString('latin1')}\n`;
  const signature = (label: Label, name = authors.usual) =>
    `${Buffer.from(name).toString('latin1')} ${dateOf(label) / 1000} +0100`;
  const mark = (label: Label) => `:${steps.findIndex((step) => step.label === label) + 1}`;
  const create = async (path: string, stream: string) => {
    const format = `--object-format=${options.objectFormat ?? 'sha1'}`;
    await git('.', 'init', '--quiet', '--bare', '--template=', '--initial-branch=main', format, path);
    const input = Buffer.from(stream, 'latin1');
    return (await run('git', ['fast-import', '--quiet'], { cwd: path, input })).stdout.trim().split('\n');
  };

  const [libId] = await create(
    paths.libPath,
    `commit refs/heads/main\nmark :1\ncommitter ${signature('root')}\n${data('Start the library\n')}` +
      `M 644 inline lib.txt\n${data('library\n')}get-mark :1\n`,
  );
  const modules = `[submodule "lib"]\n\tpath = ${subrepoPath}\n\turl = ${options.subrepoSource}\n`;
  const commit = ({ label, parents, message, author, files, ...step }: Step, branch: string) => {
    const mode = (path: string) => (path === step.link ? 120000 : path === step.executable ? 755 : 644);
    return [
      `commit refs/heads/${branch}\nmark ${mark(label)}\n`,
      `author ${signature(label, author)}\ncommitter ${signature(label)}\n${data(`${message}\n`)}`,
      ...parents.map((parent, index) => `${index === 0 ? 'from' : 'merge'} ${mark(parent)}\n`),
      ...Object.entries(files).map(([path, content]) =>
        content === null ? `D ${path}\n` : `M ${mode(path)} inline ${path}\n${data(content)}`,
      ),
      label === 'subrepo'
        ? `M 160000 ${libId} ${subrepoPath}\nM 644 inline .gitmodules\n${data(modules)}`
        : '',
      `\nget-mark ${mark(label)}\n`,
    ].join('');
  };
  const own = steps.filter(({ label }) => !label.startsWith('fork'));
  const forked = steps.filter(({ label }) => !['stable', 'subrepo', 'last'].includes(label));
  const tags =
    `tag v1.0\nfrom ${mark('edit')}\ntagger ${signature('edit')}\n${data('Version 1.0\n')}` +
    `reset refs/tags/v2.0\nfrom ${mark('merge')}\n`;
  const [ownIds, forkIds] = await Promise.all([
    create(paths.path, own.map((step) => commit(step, step.branch ?? 'main')).join('') + tags),
    create(paths.forkPath, forked.map((step) => commit(step, 'main')).join('')),
  ]);
  return {
    type: 'git',
    ...paths,
    libId,
    mainBranch: 'main',
    ids: byLabel([...ownIds, ...forkIds.slice(-2)]),
  };
}

const byLabel = (ids: string[]) =>
  Object.fromEntries(steps.map(({ label }, index) => [label, ids[index]])) as Record<Label, string>;

/** One `hg serve --cmdserver` runs every command, since each start of hg takes over 100 ms. */
export function commandServer(cwd: string) {
  const child = spawn('hg', ['serve', '--cmdserver', 'pipe'], { cwd, env: { ...process.env, ...clientEnv } });
  const output = new ByteReader(child.stdout);
  const command = async (...args: string[]) => {
    const request = Buffer.from(args.join('\0'));
    const length = Buffer.alloc(4);
    length.writeUInt32BE(request.length);
    child.stdin.write(Buffer.concat([Buffer.from('runcommand\n'), length, request]));
    for (let text = ''; ;) {
      const header = await output.take(5);
      const body = await output.take(header.readUInt32BE(1));
      if (header.toString('latin1', 0, 1) !== 'r') text += body;
      else if (body.readInt32BE() === 0) return text;
      else throw new Error(`hg ${args.join(' ')} failed:\n${text}`);
    }
  };
  return { command, end: () => child.stdin.end() };
}

async function buildMercurial(paths: Paths, options: HistoryOptions): Promise<SampleHistory> {
  const work = join(dirname(paths.path), 'work');
  const lib = join(work, subrepoPath);
  mkdirSync(work);
  const { command, end } = commandServer(work);
  const hg = (...args: string[]) => command('--repository', work, ...args);
  const commit = async (repo: string, label: Label, message: string, user = authors.usual) => {
    const date = `${dateOf(label) / 1000} -3600`;
    await command('-R', repo, 'commit', '--addremove', '-m', message, '-u', user, '-d', date);
    return command('-R', repo, 'log', '-r', '.', '-T', '{node}');
  };
  const write = (name: string, content: string | Buffer | null, isLink = false) => {
    const path = Buffer.concat([Buffer.from(`${work}/`), Buffer.from(name, 'latin1')]);
    mkdirSync(dirname(join(work, name)), { recursive: true });
    if (content === null) rmSync(path);
    else if (isLink) symlinkSync(content, path);
    else writeFileSync(path, content);
  };
  const ids = {} as Record<Label, string>;
  let libId = '';
  try {
    await command('init', work);
    for (const [index, { label, parents, message, author, files, ...step }] of steps.entries()) {
      if (index > 0 && parents[0] !== steps[index - 1].label) await hg('update', '--clean', ids[parents[0]]);
      if (label === 'fork1') rmSync(dirname(lib), { recursive: true });
      if (parents[1]) await hg('merge', ids[parents[1]]);
      if (step.branch) await hg('branch', step.branch);
      if (step.copy) await hg('copy', ...step.copy);
      for (const [name, content] of Object.entries(files)) write(name, content, name === step.link);
      if (step.executable) chmodSync(join(work, step.executable), 0o755);
      if (label === 'last') write('.hgtags', `${ids.edit} v1.0\n${ids.merge} v2.0\n`);
      if (label === 'subrepo') {
        write(`${subrepoPath}/lib.txt`, 'library\n');
        await command('init', lib);
        libId = await commit(lib, 'root', 'Start the library');
        await command('clone', '--noupdate', lib, paths.libPath);
        write('.hgsub', `${subrepoPath} = ${options.subrepoSource}\n`);
      }
      ids[label] = await commit(work, label, message, author);
    }
    await command('clone', '--noupdate', '-r', ids.last, '-r', ids.stable, work, paths.path);
    await command('clone', '--noupdate', '-r', ids.fork2, work, paths.forkPath);
    await command('-R', paths.path, 'bookmark', '-r', ids.copy, 'mark');
  } finally {
    end();
  }
  return { type: 'hg', ...paths, libId, mainBranch: 'default', ids };
}
