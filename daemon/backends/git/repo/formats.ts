import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { ObjectFormat, RefFormat } from '../../../../schemas/history.ts';
import { exists, ignoreMissing } from '../../../base/system/files.ts';

export interface Format {
  objectFormat: ObjectFormat;
  refFormat: RefFormat;
}

export const FIRST_WITH_REFTABLE = '2.45';

/** The length of an object id in hex. */
export const idDigitsOf = (format: ObjectFormat): number => (format === 'sha256' ? 64 : 40);

export const hasReftable = (gitDir: string): Promise<boolean> => exists(join(gitDir, 'reftable'));

/** git takes extensions only from the repository's own file, and follows no `include` for them. */
export async function readFormat(gitDir: string): Promise<Format> {
  const config = await readFile(join(gitDir, 'config'), 'latin1').catch(ignoreMissing);
  return {
    objectFormat: /^\s*objectformat\s*=\s*"?sha256\b/im.test(config ?? '') ? 'sha256' : 'sha1',
    refFormat: (await hasReftable(gitDir)) ? 'reftable' : 'files',
  };
}

/** For `init` and `clone`. These outrank the machine's `init.*` settings, and a git without reftable ignores the second. */
export const formatVariables = ({ objectFormat, refFormat }: Format): Record<string, string> => ({
  GIT_DEFAULT_HASH: objectFormat,
  GIT_DEFAULT_REF_FORMAT: refFormat,
});

export const INIT = ['init', '--bare', '--quiet', '--template='];

export const needsNewerGit = (what: string): string =>
  `${what} needs git ${FIRST_WITH_REFTABLE} or later on the server, to store refs in reftable`;
