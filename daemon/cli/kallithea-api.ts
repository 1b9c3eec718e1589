#!/usr/bin/env node
// Takes the options, reads the file and prints the text that Kallithea's command of this name does.
import { Command, Option } from 'commander';
import { AppError } from '../../schemas/errors.ts';
import { defaultConfigFile, loadConfig, saveConfig } from '../kallithea/client-config.ts';
import { isObject } from '../rpc/parse-json.ts';
import { parsePairs } from './call.ts';
import { connect } from './client.ts';
import { runCommand } from './run-command.ts';

interface Options {
  apikey?: string;
  apihost?: string;
  config: string;
  saveConfig?: true;
  format: 'pretty' | 'json';
}

const usageError = (message: string): AppError => new AppError('invalid_input', message);

function checkHost(apihost: string): string {
  if (/^https?:\/\//i.test(apihost) && URL.canParse(apihost)) return apihost;
  throw usageError(`the host must be a URL such as https://code.example.com, not ${JSON.stringify(apihost)}`);
}

function withSortedKeys(_key: string, value: unknown): unknown {
  return isObject(value)
    ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
    : value;
}

async function save({ apikey, apihost, config }: Options): Promise<void> {
  if (!apikey || !apihost) throw usageError('--save-config requires --apikey and --apihost');
  await saveConfig(config, { apikey, apihost: checkHost(apihost) });
  process.stdout.write(`Saved the host and the key in ${config}\n`);
}

async function call(method: string | undefined, words: string[], options: Options): Promise<void> {
  if (method === undefined) throw usageError('name a method, such as get_repos');
  const args = Object.fromEntries(parsePairs(words));
  const saved = options.apikey && options.apihost ? undefined : await loadConfig(options.config);
  const apikey = options.apikey ?? saved?.apikey;
  const apihost = options.apihost ?? saved?.apihost;
  if (!apikey || !apihost)
    throw usageError(`give --apikey and --apihost, or keep them in ${options.config} with --save-config`);

  const server = connect(checkHost(apihost).replace(/\/+$/, ''), undefined, undefined);
  const pretty = options.format === 'pretty';
  if (pretty) process.stdout.write(`Calling method ${method} => ${apihost}\n`);
  const reply = await server.post('/_admin/api', { id: 1, api_key: apikey, method, args });
  const { result = null, error, reason } = reply;
  const text = JSON.stringify(error ?? result, withSortedKeys, pretty ? 4 : undefined);
  // Scripts look for `ERROR:` and expect status 0 whenever the server has answered.
  process.stdout.write(pretty ? `Server response\n${error ? 'ERROR:' : ''}${text}\n` : `${text}\n`);
  if (typeof reason === 'string') process.stderr.write(`${reason}\n`);
}

await runCommand(
  new Command('kallithea-api')
    .description("Calls a method of Kallithea's API.")
    .option('--apikey <key>', 'API key')
    .option('--apihost <url>', 'address of the server')
    .option('--config <file>', 'where the two are kept', defaultConfigFile())
    .option('--save-config', 'keep --apikey and --apihost for later calls')
    .addOption(
      new Option('--format <format>', 'form of the output').choices(['pretty', 'json']).default('pretty'),
    )
    .argument('[method]', 'such as get_repo')
    .argument('[key:value...]', 'its arguments')
    .action((method: string | undefined, words: string[], options: Options) =>
      options.saveConfig ? save(options) : call(method, words, options),
    ),
);
