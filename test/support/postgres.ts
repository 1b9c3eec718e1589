import { spawnSync } from 'node:child_process';
import { chownSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** Makes a PostgreSQL's files, in `data` of an empty folder. */
export function initPostgres(folder: string, user: string, password: string) {
  const versions = readdirSync('/usr/lib/postgresql').sort((a, b) => Number(b) - Number(a));
  const bin = join('/usr/lib/postgresql', versions[0]!, 'bin');
  // It refuses to run as root.
  const nobody = process.getuid!() === 0 ? { uid: 65534, gid: 65534 } : undefined;
  if (nobody) chownSync(folder, nobody.uid, nobody.gid);
  const options = { cwd: folder, ...nobody };
  writeFileSync(join(folder, 'password'), password, { mode: 0o644 });
  const setUp = `-D data -U ${user} --pwfile password -A scram-sha-256 -E UTF8 --no-locale --no-sync --wal-segsize 1`;
  const { status, stderr, error } = spawnSync(join(bin, 'initdb'), setUp.split(' '), options);
  if (status !== 0) throw error ?? new Error(String(stderr));
  return { bin, options };
}
