import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { checkout, editManifest, npmPack } from './stage.ts';

type Locked = { version: string; dev?: boolean; os?: string[] };

/** The packages that hold a binary for one platform, by name, with their locked versions. */
function platformPackages(): Record<string, string> {
  const lock = JSON.parse(readFileSync(join(checkout, 'package-lock.json'), 'utf8')) as {
    packages: Record<string, Locked>;
  };
  const entries = Object.entries(lock.packages).filter(([, { dev, os }]) => os && !dev);
  return Object.fromEntries(
    entries.map(([path, { version }]) => [path.replace('node_modules/', ''), version]),
  );
}

/**
 * Bundles the dependencies, since npm obeys neither a lock file nor a shrinkwrap in an archive that it installs.
 * Those for one platform are left for npm to choose, at their locked versions.
 */
export function packForNpm(tree: string, scratch: string, out: string): string {
  const copy = join(scratch, 'npm');
  cpSync(tree, copy, { recursive: true });
  const chosen = platformPackages();
  for (const name of Object.keys(chosen))
    rmSync(join(copy, 'node_modules', name), { recursive: true, force: true });
  editManifest(copy, (manifest) => {
    manifest.bundleDependencies = Object.keys(manifest.dependencies);
    manifest.optionalDependencies = chosen;
  });
  return npmPack(copy, out);
}
