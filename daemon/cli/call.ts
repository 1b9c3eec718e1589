import { buffer } from 'node:stream/consumers';
import { z } from 'zod';
import { AppError } from '../../schemas/errors.ts';
import { allMethods } from '../../schemas/methods/index.ts';
import { isObject } from '../base/system/parse-json.ts';
import { callRpc, type Client, type ClientOptions, withClient } from './client.ts';

export interface CallOptions extends ClientOptions {
  stdin?: boolean;
  help?: boolean;
}

/** Splits each `key:value` at its first colon. */
export function parsePairs(words: string[]): [key: string, value: string][] {
  return words.map((word) => {
    const colon = word.indexOf(':');
    if (colon <= 0)
      throw new AppError('invalid_input', `write parameters as key:value, not ${JSON.stringify(word)}`);
    return [word.slice(0, colon), word.slice(colon + 1)];
  });
}

function fromJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** The first reading that the parameter takes: JSON, as in `limit:5`, then text, then a list with commas. */
function typed(text: string, schema: z.core.$ZodType | undefined): unknown {
  const readings = [fromJson(text), text, text.split(',')];
  const taken = readings.findIndex((value) => schema && z.safeParse(schema, value).success);
  return readings[Math.max(taken, 0)];
}

async function readParams(): Promise<Record<string, unknown>> {
  const params = fromJson((await buffer(process.stdin)).toString());
  if (isObject(params)) return params;
  throw new AppError('invalid_input', 'with --stdin, standard input must be a JSON object');
}

function listMethods(): string {
  const width = Math.max(...allMethods.map((method) => method.name.length));
  const lines = allMethods.map((method) => `${method.name.padEnd(width)}  ${method.summary}\n`);
  return lines.sort().join('');
}

/** A name with a dot is one of our methods; any other is one of Kallithea's, which take text. */
export async function call(name: string | undefined, words: string[], options: CallOptions): Promise<void> {
  if (name === undefined) return void process.stdout.write(listMethods());
  const isOurs = name.includes('.');
  const shape: z.ZodRawShape | undefined = allMethods.find((method) => method.name === name)?.params.shape;
  const schemas = new Map(Object.entries(shape ?? {}));
  const pairs = parsePairs(words).map(
    ([key, text]) => [key, isOurs ? typed(text, schemas.get(key)) : text] as const,
  );
  const params = { ...(options.stdin && (await readParams())), ...Object.fromEntries(pairs) };
  const result = await withClient(options, (client) =>
    (isOurs ? callRpc : callKallithea)(client, name, params),
  );
  process.stdout.write(`${JSON.stringify(result, null, 2)}\n`);
}

async function callKallithea(client: Client, method: string, args: unknown): Promise<unknown> {
  const { result, error } = await client.post('/_admin/api', {
    id: 1,
    api_key: client.key ?? '',
    method,
    args,
  });
  if (typeof error === 'string') throw new AppError('invalid_input', error);
  return result;
}
