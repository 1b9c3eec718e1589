// Loaded into a daemon, this kills it right before or right after it renames a folder of a repository.
// The file that DIE_AT_RENAME names says which; while there is none, nothing happens.
import { existsSync, promises, readFileSync, rmSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';

const orders = process.env.DIE_AT_RENAME;
const { rename } = promises;

promises.rename = async (from, to) => {
  if (!existsSync(orders) || !String(from).includes('/repos/')) return rename(from, to);
  if (readFileSync(orders, 'utf8') === 'after') await rename(from, to);
  rmSync(orders);
  process.kill(process.pid, 'SIGKILL');
};
syncBuiltinESMExports();
