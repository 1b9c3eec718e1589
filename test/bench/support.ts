import { fileURLToPath } from 'node:url';
import { tempFolder } from '../support/fixtures.ts';
import { attempt } from '../support/run.ts';

const main = fileURLToPath(new URL('../../bench/main.ts', import.meta.url));
export const cache = tempFolder();
export const bench = (...args) =>
  attempt(process.execPath, ['--import=tsx', main, '--cache', cache, '--scale=0.0005', '--runs=1', ...args]);
