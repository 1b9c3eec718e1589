import { AppError } from '../../../schemas/errors.ts';

const [QUOTE, BACKSLASH] = [0x22, 0x5c];

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Throws a SyntaxError for bad JSON. Its text never quotes the input, which may hold a secret. */
export function parseJson(bytes: Buffer, deepest: number): unknown {
  let depth = 0;
  let inString = false;
  for (let i = 0; i < bytes.length; i++) {
    const byte = bytes[i]!;
    if (inString && byte === BACKSLASH) i++;
    else if (byte === QUOTE) inString = !inString;
    // `| 0x20` makes braces of brackets.
    else if (!inString && (byte | 0x20) === 0x7d) depth--;
    else if (!inString && (byte | 0x20) === 0x7b && ++depth > deepest) {
      const message = `the request nests deeper than ${deepest} levels (server setting max_rpc_depth)`;
      throw new AppError('limit_exceeded', message, { setting: 'max_rpc_depth' });
    }
  }
  try {
    return JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes));
  } catch (error) {
    const position = /at position \d+/.exec(String(error))?.[0];
    throw new SyntaxError(`the body is not valid JSON in UTF-8${position ? ` (${position})` : ''}`);
  }
}
