#!/usr/bin/env node
import { Command, Option } from 'commander';
import { AppError } from '../../schemas/errors.ts';
import { version } from '../system/version.ts';
import type { CallOptions } from './call.ts';
import type { CleanupOptions } from './cleanup-repos.ts';
import { type DataOptions, withDataOptions } from './options.ts';
import { runCommand } from './run-command.ts';
import type { WatchOptions } from './watch.ts';

// Each command loads its own code, so that a quick call does not pay for the whole daemon.
const program = new Command('faliro')
  .description('A Git and Mercurial server for very large pushes.')
  .version(version);

function clientCommand(name: string): Command {
  return withDataOptions(program.command(name))
    .addOption(new Option('--url <url>', 'use this server instead of the data folder').env('FALIRO_URL'))
    .addOption(new Option('--key <key>', 'API key for --url').env('FALIRO_API_KEY'))
    .hook('preAction', chooseServer);
}

/** A data folder on the command line wins over a FALIRO_URL that the shell happens to hold. */
function chooseServer(command: Command): void {
  const { data, config, url } = command.opts<CallOptions>();
  if (url === undefined && command.getOptionValueSource('key') === 'cli')
    throw new AppError(
      'invalid_input',
      '--key needs --url; through the data folder you act as an administrator',
    );
  if (data === undefined && config === undefined) return;
  if (command.getOptionValueSource('url') === 'cli')
    throw new AppError('invalid_input', 'name the server with --url or with its data folder, not both');
  command.setOptionValue('url', undefined);
}

withDataOptions(program.command('serve'))
  .description('run the server')
  .option('--host <host>', 'address to listen on (default: 127.0.0.1)')
  .option('--port <port>', 'port to listen on (default: 5000)')
  .action(async (options: DataOptions) => (await import('./serve.ts')).serve(options));

clientCommand('call')
  .description('call an API method, or list the methods')
  .argument('[method]', 'such as repo.create, or one of Kallithea, such as get_repos')
  .argument('[key:value...]', 'its parameters')
  .option('--stdin', 'read more parameters from standard input, as a JSON object')
  .action(async (method: string | undefined, words: string[], options: CallOptions) =>
    (await import('./call.ts')).call(method, words, options),
  );

clientCommand('watch')
  .description('print events and the progress of pushes as they happen')
  .option('--repo <name>', 'only this repository')
  .option('--types <list>', 'only these events, such as push.finished,repo.created')
  .option('--after <id>', 'start with the events that follow this one; 0 for all')
  .option('--no-progress', 'leave out the progress of pushes')
  .option('--json', 'print each notification as a line of JSON')
  .action(async (options: WatchOptions) => (await import('./watch.ts')).watch(options));

// The alias and `--no-ask` are the spellings of later Kallithea versions.
clientCommand('cleanup-repos')
  .alias('repo-purge-deleted')
  .description('erase deleted repositories for good')
  .option('--older-than <time>', 'only those deleted this long ago, such as 30d or 1d12h')
  .addOption(new Option('--dont-ask', 'erase them without asking').implies({ ask: false }))
  .addOption(new Option('--no-ask').hideHelp())
  .action(async (options: CleanupOptions) => (await import('./cleanup-repos.ts')).cleanupRepos(options));

await runCommand(program);
