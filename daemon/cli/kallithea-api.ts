#!/usr/bin/env node
// Takes the options, reads the file and prints the text that Kallithea's command of this name does.
import { parsePairs } from './call.ts';
import { apiCommand, type ApiOptions, asJson, findServer, save, usageError } from './kallithea-client.ts';
import { runCommand } from './run-command.ts';

async function call(method: string | undefined, words: string[], options: ApiOptions): Promise<void> {
  if (method === undefined) throw usageError('name a method, such as get_repos');
  const args = Object.fromEntries(parsePairs(words));
  const server = await findServer(options);
  const pretty = options.format === 'pretty';
  if (pretty) process.stdout.write(`Calling method ${method} => ${server.apihost}\n`);
  const { result = null, error, reason } = await server.call(method, args);
  const text = asJson(error ?? result, pretty ? 4 : undefined);
  // Scripts look for `ERROR:` and expect status 0 whenever the server has answered.
  process.stdout.write(pretty ? `Server response\n${error ? 'ERROR:' : ''}${text}\n` : `${text}\n`);
  if (typeof reason === 'string') process.stderr.write(`${reason}\n`);
}

await runCommand(
  apiCommand('kallithea-api')
    .description("Calls a method of Kallithea's API.")
    .argument('[method]', 'such as get_repo')
    .argument('[key:value...]', 'its arguments')
    .action((method: string | undefined, words: string[], options: ApiOptions) =>
      options.saveConfig ? save(options) : call(method, words, options),
    ),
);
