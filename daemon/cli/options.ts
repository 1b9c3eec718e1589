import type { Command } from 'commander';
import type { Settings } from '../../schemas/settings/index.ts';
import { loadSettings } from '../config/load-settings.ts';

export interface DataOptions {
  data?: string;
  config?: string;
  host?: string;
  port?: string;
}

export function withDataOptions(command: Command): Command {
  return command
    .option('--data <dir>', 'data folder (default: ./faliro-data)')
    .option('-c, --config <file>', 'ini file (default: faliro.ini in the data folder, if there)');
}

export function settingsFrom({ data, config, host, port }: DataOptions): Settings {
  return loadSettings({ configFile: config, flags: { data_dir: data, host, port }, env: process.env });
}
