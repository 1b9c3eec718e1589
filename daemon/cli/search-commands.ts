import type { Command } from 'commander';
import { clientCommand } from './client-command.ts';
import type { IndexOptions } from './index-create.ts';
import { iniArgument } from './options.ts';

export function addSearchCommands(program: Command): void {
  // The alias is the spelling of earlier Kallithea versions.
  clientCommand(program, 'index-create')
    .alias('make-index')
    .description('check the search index and bring it up to date')
    .addArgument(iniArgument())
    .option('-f, --full', 'read everything anew')
    .option('--index-only <names>', 'only these repositories, separated by commas')
    .option('--update-only <names>', 'the same as --index-only')
    .option('--repo-location <dir>', "accepted if it is the server's repository folder")
    .action(async (_ini, options: IndexOptions) => (await import('./index-create.ts')).indexCreate(options));
}
