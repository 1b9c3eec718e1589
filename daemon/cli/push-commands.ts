import type { Command } from 'commander';
import type { PushOptions } from './push.ts';

export function addPushCommand(program: Command): void {
  program
    .command('push')
    .description('push this git or hg checkout in pieces, and go on where a broken push stopped')
    .usage('[options] [URL or remote] [-- arguments of git push or hg push]')
    .argument('[words...]')
    .option('--retry-for <time>', 'give up when the server has been out of reach for this long', '10m')
    .option('--abort', 'drop an unfinished push, here and on the server')
    .action(async (words: string[], options: PushOptions) => {
      const dashes = process.argv.indexOf('--');
      const hasDestination = words.length > (dashes < 0 ? 0 : process.argv.length - dashes - 1);
      const destination = hasDestination ? words.shift() : undefined;
      await (await import('./push.ts')).push(destination, words, options);
    });
}
