import { resolve } from 'node:path';
import type { Daemon } from '../app/daemon.ts';
import type { DataOptions } from './options.ts';

const quote = (word: string): string =>
  /^[\w./:=@-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;

/** The start-up text. Its commands work as printed, from any folder. */
export function welcomeText(daemon: Daemon, url: string, dataDir: string, options: DataOptions): string {
  const lines = [
    `Faliro is listening on ${url}`,
    ...daemon.backends.describe().map((line) => `  ${line}`),
    `  Data in ${dataDir}`,
  ];

  const node = daemon.cluster?.node;
  if (node)
    return `${[...lines, `  Node ${node.address} of a cluster; \`faliro cluster status\` lists them all`].join('\n')}\n`;
  const generated = daemon.firstStart?.generated;
  if (generated) {
    lines.push('', `Created the user admin. Its password is in ${generated.file}`);
    if (process.stdout.isTTY) lines.push(`  Password: ${generated.password}`);
  } else if (daemon.firstStart) {
    lines.push('', 'Created the user admin, with the password from FALIRO_ADMIN_PASSWORD.');
  }

  // Not `npx faliro`: outside the project's folder, that would fetch whatever has the name on npm.
  const program = quote(process.argv[1]!);
  const where = options.config ? ['-c', quote(resolve(options.config))] : [];
  if (options.data || !options.config) where.push('--data', quote(dataDir));
  const call = [program, 'call', ...where].join(' ');
  const base = url.replace('://', '://admin@').replace(/@(0\.0\.0\.0|\[::\])/, '@localhost');
  const pushCommands = { git: `git push --all ${base}/demo`, hg: `hg push ${base}/demo-hg` };
  lines.push('', 'To make a repository, and push to it from a checkout of yours:');
  for (const { type } of daemon.backends.available) {
    const name = pushCommands[type].split('/').at(-1);
    lines.push(`  ${call} repo.create name:${name} type:${type}`, `  ${pushCommands[type]}`);
  }
  return `${lines.join('\n')}\n`;
}
