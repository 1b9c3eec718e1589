import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type Manifest, readManifest, removeFrom, run } from './stage.ts';

const HOME = '/usr/lib/faliro';
const DOCS = '/usr/share/doc/faliro';
const UNITS = ['faliro.service', 'faliro-worker.service'];
const SCRIPTS = ['preinst', 'postinst', 'prerm', 'postrm'];

/** Moves `tree` into a package for this machine's architecture, and returns that file's path. */
export function packForDebian(tree: string, scratch: string, out: string, withNode: boolean): string {
  const root = join(scratch, 'debian');
  /** The place of a path of the installed system, whose folder it makes. */
  const at = (path: string): string => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    return join(root, path);
  };
  const manifest = readManifest(tree);
  removeFrom(join(tree, 'node_modules'), isForOtherPlatform);
  for (const unit of UNITS) cpSync(join(tree, 'systemd', unit), at(`/lib/systemd/system/${unit}`));
  cpSync(join(tree, 'LICENSE'), at(`${DOCS}/copyright`));
  for (const name of ['README.md', 'LICENSE', 'docs', 'systemd'])
    renameSync(join(tree, name), at(`${DOCS}/${name}`));
  renameSync(tree, at(HOME));

  const node = withNode ? `${HOME}/bin/node` : '/usr/bin/node';
  if (withNode) {
    cpSync(portableNode(), at(node));
    cpSync(nodeLicence(), at(`${DOCS}/LICENSE.node`));
  }
  for (const [command, path] of Object.entries(manifest.bin)) {
    // Not whichever Node.js comes first on the caller's PATH.
    const script = at(`${HOME}/${path}`);
    writeFileSync(script, readFileSync(script, 'utf8').replace(/^#!.*/, `#!${node}`));
    symlinkSync(`../lib/faliro/${path}`, at(`/usr/bin/${command}`));
  }

  const architecture = run(root, 'dpkg', '--print-architecture');
  const kibibytes = parseInt(run(root, 'du', '--summarize', '--block-size=1K', '--apparent-size'));
  writeFileSync(at('/DEBIAN/control'), control(manifest, architecture, kibibytes, withNode));
  for (const name of SCRIPTS) {
    cpSync(fileURLToPath(new URL(`debian/${name}`, import.meta.url)), at(`/DEBIAN/${name}`));
    chmodSync(at(`/DEBIAN/${name}`), 0o755);
  }
  run(root, 'chmod', '--recursive', 'u+rw,go=rX', '.');
  const file = join(out, `faliro_${manifest.version}_${architecture}.deb`);
  run(root, 'dpkg-deb', '--root-owner-group', '-Zxz', '-z1', '--build', '.', file);
  return file;
}

/** npm has left out the packages of other platforms, but these two kinds of file lie in those that it took. */
function isForOtherPlatform(path: string): boolean {
  const [, architecture] = /^uwebsockets\/uws_linux_(\w+?)_\d+\.node$/.exec(path) ?? [];
  return path.endsWith('.musl.node') || (architecture !== undefined && architecture !== process.arch);
}

function portableNode(): string {
  if (!(process.config.variables as { node_shared?: boolean }).node_shared)
    return realpathSync(process.execPath);
  throw new Error('--with-node needs a Node.js that is one file, as those from nodejs.org are');
}

function nodeLicence(): string {
  const places = [join(dirname(portableNode()), '../LICENSE'), '/usr/share/doc/nodejs/LICENSE'];
  const found = places.find(existsSync);
  if (!found) throw new Error(`--with-node needs the licence of Node.js, at ${places.join(' or ')}`);
  return found;
}

/** See deb-control(5). */
function control(manifest: Manifest, architecture: string, kibibytes: number, withNode: boolean): string {
  const node = withNode ? [] : [`nodejs (${manifest.engines.node.replace('>=', '>= ')})`];
  const fields = {
    Package: 'faliro',
    Version: manifest.version,
    Architecture: architecture,
    Maintainer: 'The Faliro authors',
    'Installed-Size': kibibytes,
    Depends: [...node, 'git (>= 1:2.36) | mercurial (>= 6.1)', 'libstdc++6', 'passwd'].join(', '),
    Recommends: 'git, mercurial, mercurial-evolve, bzip2',
    Suggests: 'pamtester, python3-subversion, redis-server, subversion',
    Section: 'vcs',
    Priority: 'optional',
    Description: `${manifest.description}\n It has code review, search, single sign-on, SSH and Git LFS, and keeps\n the URLs, API and data of Kallithea.`,
  };
  return Object.entries(fields)
    .map(([name, value]) => `${name}: ${value}\n`)
    .join('');
}
