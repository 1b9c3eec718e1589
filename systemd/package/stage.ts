import { execFileSync, spawnSync } from 'node:child_process';
import { copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const checkout = fileURLToPath(new URL('../..', import.meta.url));

/** The fields of package.json that packing reads or changes. */
export interface Manifest {
  version: string;
  description: string;
  bin: Record<string, string>;
  engines: { node: string };
  scripts?: Record<string, string>;
  dependencies: Record<string, string>;
  devDependencies?: Record<string, string>;
  optionalDependencies?: Record<string, string>;
  bundleDependencies?: string[];
}

/** The ABI of Node.js 20. */
const OLDEST_ABI = 115;

export const isInstalled = (program: string): boolean => !spawnSync(program, ['--version']).error;

export const run = (cwd: string, program: string, ...args: string[]): string =>
  execFileSync(program, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] }).trim();

export const readManifest = (folder: string): Manifest =>
  JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as Manifest;

export function editManifest(folder: string, edit: (manifest: Manifest) => void): void {
  const manifest = readManifest(folder);
  edit(manifest);
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`);
}

/** `isUnwanted` gets each path from `folder` on. */
export function removeFrom(folder: string, isUnwanted: (path: string) => boolean): void {
  for (const path of readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter(isUnwanted))
    rmSync(join(folder, path), { recursive: true, force: true });
}

/** Returns the archive's path. */
export const npmPack = (folder: string, out: string): string =>
  join(out, run(folder, 'npm', 'pack', '--ignore-scripts', '--loglevel=error', `--pack-destination=${out}`));

/** Returns a folder in `scratch` with the package's files, and the dependencies that the lock file names. */
export function stage(scratch: string): string {
  run(scratch, 'tar', '--extract', '--touch', '--no-same-owner', '--file', npmPack(checkout, scratch));
  const tree = join(scratch, 'package');
  copyFileSync(join(checkout, 'package-lock.json'), join(tree, 'package-lock.json'));
  const quietly = ['--prefer-offline', '--no-audit', '--no-fund', '--loglevel=error'];
  run(tree, 'npm', 'ci', '--omit=dev', '--ignore-scripts', '--no-bin-links', ...quietly);
  rmSync(join(tree, 'package-lock.json'));
  editManifest(tree, (manifest) => {
    delete manifest.scripts;
    delete manifest.devDependencies;
  });

  const modules = join(tree, 'node_modules');
  // The types of `faliro/client` are made of zod's.
  removeFrom(modules, (path) => /\.map$|\.d\.[cm]?ts$/.test(path) && !path.startsWith('zod/'));
  removeFrom(join(modules, 'uwebsockets'), (name) => {
    const [, system, abi] = /^uws_(\w+?)_\w+_(\d+)\.node$/.exec(name) ?? [];
    return system !== undefined && (system !== 'linux' || Number(abi) < OLDEST_ABI);
  });
  // ssh2 would try to compile two optional parts while it is installed, and works without them.
  rmSync(join(modules, 'cpu-features'), { recursive: true, force: true });
  editManifest(join(modules, 'ssh2'), (manifest) => {
    delete manifest.scripts;
    delete manifest.optionalDependencies;
  });
  return tree;
}
