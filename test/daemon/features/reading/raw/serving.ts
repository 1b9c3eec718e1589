import assert from 'node:assert/strict';
import { hash } from 'node:crypto';
import {
  cpSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { admin, type Daemon } from '../../../../support/daemon.ts';
import { tempFolder } from '../../../../support/fixtures.ts';
import { buildHistory } from '../../../../support/histories.ts';
import { git, run } from '../../../../support/run.ts';

/** Serves the sample history as `<type>/main`, with its subrepository `<type>/lib`. */
export async function serveSample(daemon: Daemon, type: 'git' | 'hg') {
  const sample = await buildHistory(type);
  cpSync(sample.path, daemon.repoPath(`${type}/main`), { recursive: true });
  cpSync(sample.libPath, daemon.repoPath(`${type}/lib`), { recursive: true });
  await daemon.rpc('repo.rescan');
  await daemon.rpc('repo.update', { repo: `${type}/main`, enableDownloads: true });
  return sample;
}

/** A Git repository of one commit. Returns its checkout. */
export async function serveFiles(daemon: Daemon, name: string, files: object, message = 'Add files') {
  const work = tempFolder();
  await git(work, 'init', '--quiet', '--initial-branch=main');
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(work, path)), { recursive: true });
    writeFileSync(join(work, path), content);
  }
  await git(work, 'add', '.');
  await git(work, 'commit', '--quiet', '--message', message);
  await git(work, 'push', '--quiet', await daemon.createRepo(name, 'git', { enableDownloads: true }), 'main');
  return work;
}

export const bearer = ({ key }: { key: string }) => ({ authorization: `Bearer ${key}` });

/** Asks as the admin, unless `headers` are given. Follows no redirect. */
export async function get(daemon: Daemon, path: string, headers: object = bearer(admin), method = 'GET') {
  const response = await fetch(`${daemon.url}/${path}`, {
    headers: { ...headers },
    method,
    redirect: 'manual',
  });
  const bytes = Buffer.from(await response.arrayBuffer());
  return {
    status: response.status,
    headers: Object.fromEntries(response.headers),
    bytes,
    text: String(bytes),
  };
}

/** What each path below a checkout holds. Names have a character for each byte. */
export function readFolder(root: string, folder = ''): Record<string, string> {
  const at = (path: string) => Buffer.from(join(root, path), 'latin1');
  const names = readdirSync(at(folder), 'latin1').filter((name) => folder || !/^\.(git|hg)$/.test(name));
  const parts = names.map((name) => {
    const path = join(folder, name);
    const stat = lstatSync(at(path));
    if (stat.isDirectory()) return readFolder(root, path);
    if (stat.isSymbolicLink()) return { [path]: `link to ${readlinkSync(at(path), 'latin1')}` };
    return { [path]: `${stat.mode & 0o100 ? 'executable' : 'file'} ${hash('sha1', readFileSync(at(path)))}` };
  });
  return Object.assign({}, ...parts);
}

/** `extractall` would drop modes, links and the bytes of names that are not UTF-8. */
const UNZIP = `
import io, os, stat, sys, zipfile
archive = zipfile.ZipFile(io.BytesIO(sys.stdin.buffer.read()))
for item in archive.infolist():
    path = item.filename.encode('utf-8' if item.flag_bits & 0x800 else 'cp437')
    mode = item.external_attr >> 16
    os.makedirs(os.path.dirname(path), exist_ok=True)
    if stat.S_ISLNK(mode):
        os.symlink(archive.read(item), path)
    elif stat.S_ISREG(mode):
        with open(path, 'wb') as file:
            file.write(archive.read(item))
        os.chmod(path, mode)
`;

/** Unpacks with stock tools, and checks that all is in the folder `top`. */
export async function unpack(input: Buffer, ending: string, top: string) {
  const cwd = tempFolder();
  const flag = { 'tar.gz': 'z', 'tar.bz2': 'j' }[ending] ?? '';
  const { stderr } = await (ending === 'zip'
    ? run('python3', ['-c', UNZIP], { cwd, input })
    : run('tar', [`-x${flag}mf`, '-'], { cwd, input }));
  assert.deepEqual([readdirSync(cwd), stderr], [[top], '']);
  return readFolder(join(cwd, top));
}

const READ_FEED = `
import json, sys, xml.etree.ElementTree as tree
root = tree.parse(sys.stdin.buffer).getroot()
def text(node, *names):
    return next(''.join(found.itertext()) for name in names for found in node.findall('{*}' + name))
print(json.dumps({'title': root.findtext('.//{*}title'), 'entries': [{
    'title': text(item, 'title'), 'link': item.find('{*}link').get('href') or text(item, 'link'),
    'author': text(item, 'author'), 'date': text(item, 'pubDate', 'updated'),
    'html': text(item, 'description', 'content'),
} for item in root.findall('channel/item') + root.findall('{*}entry')]}))
`;

/** Reads RSS or Atom with a strict XML parser. */
export const readFeed = async ({ bytes }: { bytes: Buffer }) =>
  JSON.parse((await run('python3', ['-c', READ_FEED], { input: bytes })).stdout);
