import { type Command, Option } from 'commander';
import type { CallOptions } from './call.ts';
import type { CleanupOptions } from './cleanup-repos.ts';
import { clientCommand } from './client-command.ts';
import { type DataOptions, iniArgument, withDataOptions } from './options.ts';
import type { WatchOptions } from './watch.ts';

export function addServerCommands(program: Command): void {
  withDataOptions(program.command('serve'))
    .description('run the server')
    .addArgument(iniArgument())
    .option('--host <host>', 'address to listen on (default: 127.0.0.1)')
    .option('--port <port>', 'port to listen on (default: 5000)')
    .action(async (_ini, options: DataOptions) => (await import('./serve.ts')).serve(options));

  clientCommand(program, 'call')
    .description('call an API method, or list the methods')
    .argument('[method]', 'such as repo.create, or one of Kallithea, such as get_repos')
    .argument('[key:value...]', 'its parameters')
    .option('--stdin', 'read more parameters from standard input, as a JSON object')
    .helpOption(false)
    .option('-h, --help', 'describe the method, or else this command')
    .action(async (method: string | undefined, words: string[], options: CallOptions, command: Command) => {
      if (!options.help) return (await import('./call.ts')).call(method, words, options);
      if (method === undefined) return command.outputHelp();
      process.stdout.write(await (await import('./call-help.ts')).describeMethod(method));
    });

  clientCommand(program, 'watch')
    .description('print events and the progress of pushes as they happen')
    .option('--repo <name>', 'only this repository')
    .option('--types <list>', 'only these events, such as push.finished,repo.created')
    .option('--after <id>', 'start with the events that follow this one; 0 for all')
    .option('--no-progress', 'leave out the progress of pushes')
    .option('--json', 'print each notification as a line of JSON')
    .action(async (options: WatchOptions) => (await import('./watch.ts')).watch(options));

  // The alias and `--no-ask` are the spellings of later Kallithea versions.
  clientCommand(program, 'cleanup-repos')
    .alias('repo-purge-deleted')
    .description('erase deleted repositories for good')
    .addArgument(iniArgument())
    .option('--older-than <time>', 'only those deleted this long ago, such as 30d or 1d12h')
    .addOption(new Option('--dont-ask', 'erase them without asking').implies({ ask: false }))
    .addOption(new Option('--no-ask').hideHelp())
    .action(async (_ini, options: CleanupOptions) =>
      (await import('./cleanup-repos.ts')).cleanupRepos(options),
    );
}
