// `npm run package`: makes the npm package and the Debian package from dist/ and the lock file.
import { mkdirSync, mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Command } from 'commander';
import { formatBytes } from '../../schemas/units.ts';
import { packForDebian } from './debian.ts';
import { packForNpm } from './npm.ts';
import { isInstalled, stage } from './stage.ts';

const options = new Command('npm run package --')
  .option('--out <dir>', 'where the packages go', '.')
  .option('--with-node', 'put this Node.js into the Debian package, for servers without 20.19 or later')
  .parse()
  .opts<{ out: string; withNode?: true }>();

const out = resolve(process.env['INIT_CWD'] ?? '.', options.out);
const scratch = mkdtempSync(join(tmpdir(), 'faliro-package-'));
const report = (path: string): void => console.log(`${path} (${formatBytes(statSync(path).size)})`);
// Whatever this user's is, the server's user must be able to read the files.
process.umask(0o022);
try {
  mkdirSync(out, { recursive: true });
  const tree = stage(scratch);
  report(packForNpm(tree, scratch, out));
  if (isInstalled('dpkg-deb')) report(packForDebian(tree, scratch, out, options.withNode ?? false));
  else console.error('No Debian package was made, since dpkg-deb is not installed.');
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
