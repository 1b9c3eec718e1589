import { type Command, Option } from 'commander';
import { AppError } from '../../schemas/errors.ts';
import { clientCommand } from './client-command.ts';
import type { ClientOptions } from './client.ts';
import type { DbCreateOptions } from './db-create.ts';
import type { ForgeOptions } from './import-forge.ts';
import type { ImportOptions } from './import-kallithea.ts';
import { type DataOptions, iniArgument, withDataOptions } from './options.ts';
import type { ScanOptions } from './repo-scan.ts';
import { printLine } from './terminal.ts';

/** Commands of Kallithea that have no meaning here, and what to do instead. */
const RETIRED: [names: string[], instead: string][] = [
  [['extensions-create', 'make-rcext'], 'Faliro runs no Python extensions; use hooks or webhooks'],
  [['ishell'], 'Faliro has no Python shell; `faliro call` runs any API method'],
  [
    ['iis-install', 'install-iis'],
    'Faliro is its own HTTP server; run `faliro serve`, with a proxy in front if you like',
  ],
  [
    ['ssh-serve', 'ssh-update-authorized-keys'],
    "Faliro has its own SSH server (ssh_enabled); remove Kallithea's lines from authorized_keys",
  ],
  [['cache-keys'], 'Faliro keeps no cache keys; after a change on disk, run `faliro repo-update-metadata`'],
];

const hidden = (flags: string): Option => new Option(flags).hideHelp();

const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

/** Each alias is the name in Kallithea 0.3. */
export function addSetupCommands(program: Command): void {
  program
    .command('import-kallithea')
    .description('make a data folder from a Kallithea installation, which stays as it is')
    .argument('<ini>', "Kallithea's ini file")
    .addOption(
      new Option('--data <dir>', 'the new data folder (default: ./faliro-data)').env('FALIRO_DATA_DIR'),
    )
    .option('--repos <dir>', 'where the repositories are, if not where the database says')
    .option('--dry-run', 'do all of it in a temporary folder, print the report, and keep nothing')
    .action(async (ini: string, options: ImportOptions) =>
      (await import('./import-kallithea.ts')).runImport(ini, options),
    );

  clientCommand(program, 'import-forge')
    .description("import an organisation's repositories from Gitea, Forgejo or GitHub, or catch up with them")
    .argument('<forge>', "the forge's URL, such as https://github.com")
    .requiredOption('--owner <name>', 'the organisation or user there')
    .requiredOption('--token-file <file>', 'holds a token of one of its owners')
    .option('--into <group>', "the repository group here (default: the owner's name)")
    .option('--only <name>', 'only this repository; may be repeated', repeated)
    .option('--user <login=username>', 'the account here of someone there; may be repeated', repeated)
    .option('--trust-names', 'take an account here for the person of that name there, whatever its address')
    .option('--enforce-file-locks', 'in the repositories that it makes')
    .option('--dry-run', 'read the forge, print the report, and change nothing')
    .action(async (forge: string, options: ForgeOptions) =>
      (await import('./import-forge.ts')).runForgeImport(forge, options),
    );

  program
    .command('config-create')
    .alias('make-config')
    .description('write an ini file, or merge new settings into one')
    .usage('[options] <file> [key=value | "[section]"]...')
    .argument('[words...]', 'the file, then values to set')
    .option('--show-defaults', 'print every setting with its default instead')
    .action(async (words: string[], options: { showDefaults?: true }) =>
      (await import('./config-create.ts')).createConfig(words, options),
    );

  withDataOptions(program.command('db-create'))
    .alias('setup-db')
    .description('create the store and an administrator, and add the repositories found on disk')
    .addArgument(iniArgument())
    .option('--user <name>', "the administrator's user name")
    .option('--password <password>', 'their password; safer to leave out, and be asked')
    .option('--email <address>', 'their e-mail address')
    .option('--repos <dir>', 'folder for the repositories')
    .option('--force-yes', 'replace an existing store without asking; it is kept aside')
    .addOption(new Option('--force-no', 'leave an existing store alone without asking').conflicts('forceYes'))
    .option('--public-access', 'let visitors read without signing in (default)')
    .option('--no-public-access', 'make everyone sign in')
    .addOption(hidden('--reuse'))
    .addOption(hidden('--no-reuse'))
    .action(async (_ini, options: DbCreateOptions) =>
      (await import('./db-create.ts')).createDatabase(options),
    );

  withDataOptions(program.command('upgrade-db'))
    .description("bring the store to this version's format, as a start also does")
    .addArgument(iniArgument())
    .addOption(hidden('--force-yes'))
    .action(async (_ini, options: DataOptions) => (await import('./upgrade-db.ts')).upgradeDatabase(options));

  withDataOptions(program.command('reset-password'))
    .description("set a lost password, and get past that user's second factor and a broken sign-in method")
    .argument('[user]', 'the first active administrator if absent')
    .action(async (user: string | undefined, options: DataOptions) =>
      (await import('./reset-password.ts')).resetPassword(user, options),
    );

  clientCommand(program, 'repo-scan')
    .description('add the repositories that were placed in the repository folder')
    .addArgument(iniArgument())
    .option('--remove-missing', 'erase the records of repositories whose folder is gone')
    .addOption(hidden('--delete-obsolete').implies({ removeMissing: true }))
    .addOption(hidden('--install-git-hooks'))
    .addOption(hidden('--overwrite-git-hooks'))
    .action(async (_ini, options: ScanOptions) => (await import('./repo-scan.ts')).scanRepos(options));

  clientCommand(program, 'repo-update-metadata')
    .description("read repositories' newest changesets again, after changes on disk")
    .argument('[repos...]', 'all if none is named')
    .action(async (names: string[], options: ClientOptions) =>
      (await import('./repo-scan.ts')).updateMetadata(names, options),
    );

  // No alias, since its argument is the ini file.
  withDataOptions(program.command('update-repoinfo', { hidden: true }))
    .addArgument(iniArgument())
    .option('--update-only <list>', 'only these repositories')
    .addOption(hidden('--invalidate-cache'))
    .action(async (_ini, options: ClientOptions) =>
      (await import('./repo-scan.ts')).updateMetadata([], options),
    );

  program
    .command('front-end-build')
    .description('do nothing, successfully: the pages come built')
    .allowUnknownOption()
    .allowExcessArguments()
    .action(() => printLine("Nothing to do: Faliro's pages are built when it is installed."));

  for (const [names, instead] of RETIRED) {
    for (const name of names) {
      program
        .command(name, { hidden: true })
        .allowUnknownOption()
        .allowExcessArguments()
        .action(() => {
          throw new AppError('invalid_input', `${name} has no meaning here: ${instead}`);
        });
    }
  }
}
