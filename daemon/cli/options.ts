import { Argument, type Command, Option } from 'commander';
import { AppError } from '../../schemas/errors.ts';
import type { Settings } from '../../schemas/settings/index.ts';
import { loadSettings } from '../base/config/load-settings.ts';
import { SettingsFile } from '../base/config/settings-file.ts';

export interface DataOptions {
  data?: string;
  config?: string;
  host?: string;
  port?: string;
}

const INI_ARGUMENT = 'ini';

/** Kallithea 0.3 names the ini file without a flag, as in `paster setup-db my.ini`. It must come first. */
export const iniArgument = (): Argument => new Argument(`[${INI_ARGUMENT}]`, 'the same as -c');

export function withDataOptions(command: Command): Command {
  return command
    .option('--data <dir>', 'data folder (default: ./faliro-data)')
    .option('-c, --config <file>', 'ini file (default: faliro.ini in the data folder, if there)')
    .addOption(new Option('--config_file <file>').hideHelp())
    .hook('preAction', gatherIniNames);
}

function gatherIniNames(command: Command): void {
  const { config, config_file } = command.opts<{ config?: string; config_file?: string }>();
  const bare = command.registeredArguments[0]?.name() === INI_ARGUMENT ? command.args[0] : undefined;
  const named = new Set([config, config_file, bare].filter((name) => name !== undefined));
  if (named.size > 1)
    throw new AppError('invalid_input', `name one ini file, not ${[...named].join(' and ')}`);
  command.setOptionValue('config', [...named][0]);
}

/** A command may load its settings more than once. */
const warned = new Set<string>();

export function warnOnce(problem: string): void {
  if (!warned.has(problem)) process.stderr.write(`warning: ${problem}\n`);
  warned.add(problem);
}

export function settingsFrom({ data, config, host, port }: DataOptions): Settings {
  const flags = { data_dir: data, host, port };
  return loadSettings({ configFile: config, flags, env: process.env, warn: warnOnce });
}

/** For an ini file of Kallithea, whose database no other command reads. */
export function importHint({ configFile }: Settings): string | undefined {
  if (!configFile || !SettingsFile.read(configFile).databaseUrl) return undefined;
  return `${configFile} names a database of Kallithea; \`faliro import-kallithea ${configFile} --data DIR\` brings its contents over, and commands then take --data DIR`;
}
