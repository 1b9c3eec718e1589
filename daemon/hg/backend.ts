import { AppError } from '../../schemas/errors.ts';
import { runProgram } from '../system/program.ts';
import type { OpenBackend } from '../vcs/backend.ts';

export const openMercurial: OpenBackend = async ({ settings }) => {
  const result = await runProgram(settings.hg_path, ['version', '-q'], { env: { HGPLAIN: '1' } }).catch(
    () => {},
  );
  const version = result && /version ([^)]+)\)/.exec(result.stdout.toString())?.[1];
  if (!version) throw new AppError('unavailable', `cannot run "${settings.hg_path}"; install Mercurial`);
  const unavailable = (): Promise<never> =>
    Promise.reject(new AppError('unavailable', 'Mercurial repositories are not served yet'));
  return {
    type: 'hg',
    version,
    claim: () => Promise.resolve(undefined),
    create: unavailable,
    tip: unavailable,
    refs: unavailable,
    recover: unavailable,
    close: () => Promise.resolve(),
  };
};
