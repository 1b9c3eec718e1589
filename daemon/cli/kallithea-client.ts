// What `kallithea-api` and `kallithea-gist` share: their options, and the way to the server.
import { Command, Option } from 'commander';
import { AppError } from '../../schemas/errors.ts';
import { isObject } from '../base/system/parse-json.ts';
import { defaultConfigFile, loadConfig, saveConfig } from '../compat/kallithea/client-config.ts';
import { connect } from './client.ts';

export interface ApiOptions {
  apikey?: string;
  apihost?: string;
  config: string;
  saveConfig?: true;
  format: 'pretty' | 'json';
}

interface ApiServer {
  apihost: string;
  call(method: string, args: object): Promise<Record<string, unknown>>;
}

export const usageError = (message: string): AppError => new AppError('invalid_input', message);

export const apiCommand = (name: string): Command =>
  new Command(name)
    .option('--apikey <key>', 'API key')
    .option('--apihost <url>', 'address of the server')
    .option('--config <file>', 'where the two are kept', defaultConfigFile())
    .option('--save-config', 'keep --apikey and --apihost for later calls')
    .addOption(
      new Option('--format <format>', 'form of the output').choices(['pretty', 'json']).default('pretty'),
    );

function checkHost(apihost: string): string {
  if (/^https?:\/\//i.test(apihost) && URL.canParse(apihost)) return apihost;
  throw usageError(`the host must be a URL such as https://code.example.com, not ${JSON.stringify(apihost)}`);
}

function withSortedKeys(_key: string, value: unknown): unknown {
  return isObject(value)
    ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
    : value;
}

export const asJson = (value: unknown, indent?: number): string =>
  JSON.stringify(value, withSortedKeys, indent);

export async function save({ apikey, apihost, config }: ApiOptions): Promise<void> {
  if (!apikey || !apihost) throw usageError('--save-config requires --apikey and --apihost');
  await saveConfig(config, { apikey, apihost: checkHost(apihost) });
  process.stdout.write(`Saved the host and the key in ${config}\n`);
}

export async function findServer(options: ApiOptions): Promise<ApiServer> {
  const saved = options.apikey && options.apihost ? undefined : await loadConfig(options.config);
  const apikey = options.apikey ?? saved?.apikey;
  const apihost = options.apihost ?? saved?.apihost;
  if (!apikey || !apihost)
    throw usageError(`give --apikey and --apihost, or keep them in ${options.config} with --save-config`);
  const server = connect(checkHost(apihost).replace(/\/+$/, ''), undefined, undefined);
  return {
    apihost,
    call: (method, args) => server.post('/_admin/api', { id: 1, api_key: apikey, method, args }),
  };
}
