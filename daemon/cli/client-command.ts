import { type Command, Option } from 'commander';
import { AppError } from '../../schemas/errors.ts';
import type { CallOptions } from './call.ts';
import { withDataOptions } from './options.ts';

/** A command that talks to a daemon: through its data folder, or at a URL. */
export function clientCommand(program: Command, name: string): Command {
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
