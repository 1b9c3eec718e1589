import { z } from 'zod';
import { AppError } from '../../schemas/errors.ts';
import { allMethods } from '../../schemas/methods/index.ts';
import { callRpc, type Client, type ClientOptions, withClient } from './client.ts';

/** Splits each `key:value` at its first colon. */
export function parsePairs(words: string[]): [key: string, value: string][] {
  return words.map((word) => {
    const colon = word.indexOf(':');
    if (colon <= 0)
      throw new AppError('invalid_input', `write parameters as key:value, not ${JSON.stringify(word)}`);
    return [word.slice(0, colon), word.slice(colon + 1)];
  });
}

/** A value is JSON where its parameter takes that, as with `private:true` or `limit:5`, and else text. */
function typed(text: string, schema: z.core.$ZodType | undefined): unknown {
  try {
    const value: unknown = JSON.parse(text);
    const wantsText = schema && !z.safeParse(schema, value).success && z.safeParse(schema, text).success;
    return wantsText ? text : value;
  } catch {
    return text;
  }
}

/** A name with a dot is one of our methods; any other is one of Kallithea's. */
export async function call(name: string | undefined, words: string[], options: ClientOptions): Promise<void> {
  if (name === undefined) {
    const width = Math.max(...allMethods.map((method) => method.name.length));
    const lines = allMethods.map((method) => `${method.name.padEnd(width)}  ${method.summary}\n`);
    return void process.stdout.write(lines.sort().join(''));
  }
  const pairs = parsePairs(words);
  const shape: z.ZodRawShape | undefined = allMethods.find((method) => method.name === name)?.params.shape;
  const result = await withClient(options, (client) =>
    name.includes('.')
      ? callRpc(
          client,
          name,
          Object.fromEntries(pairs.map(([key, text]) => [key, typed(text, shape?.[key])])),
        )
      : callKallithea(client, name, Object.fromEntries(pairs)),
  );
  process.stdout.write(`${JSON.stringify(result, null, 2)}\n`);
}

async function callKallithea(client: Client, method: string, args: Record<string, string>): Promise<unknown> {
  const { result, error } = await client.post('/_admin/api', {
    id: 1,
    api_key: client.key ?? '',
    method,
    args,
  });
  if (typeof error === 'string') throw new AppError('invalid_input', error);
  return result;
}
