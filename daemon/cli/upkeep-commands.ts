import type { Command } from 'commander';
import type { BackupOptions, RestoreOptions } from './backup.ts';
import type { CheckOptions } from './check.ts';
import { clientCommand } from './client-command.ts';
import { withDataOptions } from './options.ts';

export function addUpkeepCommands(program: Command): void {
  withDataOptions(program.command('backup'))
    .description('add a snapshot of the store and all repositories to a folder, while the server runs')
    .argument('<folder>', 'files that its last snapshot has are linked, not copied')
    .option('--keep <count>', 'afterwards remove all but this many snapshots')
    .action(async (folder: string, options: BackupOptions) =>
      (await import('./backup.ts')).backup(folder, options),
    );

  program
    .command('restore')
    .description('make a data folder from a backup')
    .argument('<backup>', 'a snapshot, or a backup folder for its newest')
    .requiredOption('--data <dir>', 'the new data folder, which must be empty')
    .option('--repos <dir>', 'the new repository folder (default: repos in the data folder)')
    .action(async (backup: string, options: RestoreOptions) =>
      (await import('./backup.ts')).restoreBackup(backup, options),
    );

  clientCommand(program, 'check')
    .description('verify the store and the repositories, and each against the other')
    .argument('[repo...]', 'only these')
    .option('--quick', 'do not read the contents of files')
    .action(async (repos: string[], options: CheckOptions) =>
      (await import('./check.ts')).check(repos, options),
    );
}
