#!/usr/bin/env node
// Takes the options and prints the text that Kallithea's command of this name does.
import { isUtf8 } from 'node:buffer';
import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { apiCommand, type ApiOptions, asJson, findServer, save, usageError } from './kallithea-client.ts';
import { runCommand } from './run-command.ts';

interface Options extends ApiOptions {
  private?: true;
  filename?: string;
  description: string;
  lifetime: string;
}

async function readText(file: string | undefined): Promise<string> {
  if (file === undefined && process.stdin.isTTY) throw usageError('name a file, or pipe the text in');
  const bytes = await (file === undefined || file === '-' ? buffer(process.stdin) : readFile(file));
  if (bytes.length === 0) throw usageError('the input is empty');
  if (bytes.includes(0)) throw usageError('the input is binary, and a gist holds text');
  if (!isUtf8(bytes)) throw usageError('the input is not UTF-8; convert it first, as with iconv');
  return bytes.toString();
}

async function create(file: string | undefined, options: Options): Promise<void> {
  const server = await findServer(options);
  const name = options.filename ?? (file === undefined || file === '-' ? 'gistfile1.txt' : basename(file));
  const { result, error } = await server.call('create_gist', {
    files: { [name]: { content: await readText(file) } },
    gist_type: options.private ? 'private' : 'public',
    description: options.description,
    lifetime: options.lifetime,
  });
  if (error) throw usageError(typeof error === 'string' ? error : asJson(error));
  const { gist } = result as { gist: { type: string; url: string } };
  process.stdout.write(
    options.format === 'json' ? `${asJson(result)}\n` : `Created ${gist.type} gist ${gist.url}\n`,
  );
}

await runCommand(
  apiCommand('kallithea-gist')
    .description('Makes a gist of a file, or of standard input.')
    .option('-p, --private', 'keep it out of lists, under a secret address')
    .option('-f, --filename <name>', "its name in the gist (default: the file's own, or gistfile1.txt)")
    .option('-d, --description <text>', 'what it is', '')
    .option('-l, --lifetime <minutes>', 'erase it after this time; -1 for never', '-1')
    .argument('[file]', 'a text file; - or nothing for standard input')
    .action((file: string | undefined, options: Options) =>
      options.saveConfig ? save(options) : create(file, options),
    ),
);
