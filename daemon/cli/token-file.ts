import { readFile } from 'node:fs/promises';
import { AppError, systemErrorCode } from '../../schemas/errors.ts';
import { decodeText } from '../base/config/decode-text.ts';

/** The one word in a file, apart from blank lines and comments. No error quotes it. */
export async function readTokenFile(path: string): Promise<string> {
  const bytes = await readFile(path).catch((error: unknown) => {
    throw new AppError(
      'invalid_input',
      `cannot read the token file ${path}: ${systemErrorCode(error) ?? String(error)}`,
    );
  });
  const [token, ...more] = decodeText(bytes)
    .text.split(/[\r\n]+/)
    .filter((line) => !line.trim().startsWith('#'))
    .flatMap((line) => line.split(/\s+/).filter(Boolean));
  if (token === undefined) throw new AppError('invalid_input', `${path} holds no token`);
  if (more.length > 0 || !/^[!-~]+$/.test(token))
    throw new AppError('invalid_input', `${path} must hold the token and nothing else`);
  return token;
}
