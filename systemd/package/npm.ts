import { cpSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { checkout, editManifest, npmPack } from './stage.ts';

/** An entry of the lock file. One with `os` holds a binary for a single platform. */
interface Locked {
  version: string;
  dev?: boolean;
  os?: string[];
  optionalDependencies?: Record<string, string>;
}

/**
 * Bundles the dependencies, since npm obeys neither a lock file nor a shrinkwrap in an archive that it installs.
 * Those for a single platform are left for npm to choose, at their locked versions.
 */
export function packForNpm(tree: string, scratch: string, out: string): string {
  const copy = join(scratch, 'npm');
  cpSync(tree, copy, { recursive: true });
  const lock = readFileSync(join(checkout, 'package-lock.json'), 'utf8');
  const { packages } = JSON.parse(lock) as { packages: Record<string, Locked> };
  const byPlatform: Record<string, string> = {};
  for (const [path, { version, dev, os, optionalDependencies }] of Object.entries(packages)) {
    if (dev) continue;
    const folder = join(copy, path);
    if (os) {
      byPlatform[path.replace('node_modules/', '')] = version;
      rmSync(folder, { recursive: true, force: true });
    } else if (optionalDependencies && existsSync(folder)) {
      // npm takes whatever a bundled package depends on to be bundled too, and would not fetch it.
      editManifest(folder, (manifest) => {
        for (const name of Object.keys(optionalDependencies))
          if (packages[`node_modules/${name}`]?.os) delete manifest.optionalDependencies?.[name];
      });
    }
  }
  editManifest(copy, (manifest) => {
    manifest.bundleDependencies = Object.keys(manifest.dependencies);
    manifest.optionalDependencies = byPlatform;
  });
  return npmPack(copy, out);
}
