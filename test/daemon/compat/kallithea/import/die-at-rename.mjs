// Loaded with --import. Kills the process just before it renames something to a path that ends in $DIE_AT.
import fs from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';

const { rename } = fs;
fs.rename = (from, to) =>
  to.endsWith(process.env.DIE_AT) ? process.kill(process.pid, 'SIGKILL') : rename(from, to);
syncBuiltinESMExports();
