#!/usr/bin/env node
import { Command, Option } from 'commander';
import { version } from '../system/version.ts';
import type { ClientOptions } from './client.ts';
import { type DataOptions, withDataOptions } from './options.ts';
import { runCommand } from './run-command.ts';

// Each command loads its own code, so that a quick call does not pay for the whole daemon.
const program = new Command('faliro')
  .description('A Git and Mercurial server for very large pushes.')
  .version(version);

function clientCommand(name: string): Command {
  return withDataOptions(program.command(name))
    .addOption(new Option('--url <url>', 'use this server instead of the data folder').env('FALIRO_URL'))
    .addOption(new Option('--key <key>', 'API key for --url').env('FALIRO_API_KEY'));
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
  .action(async (method: string | undefined, words: string[], options: ClientOptions) =>
    (await import('./call.ts')).call(method, words, options),
  );

await runCommand(program);
