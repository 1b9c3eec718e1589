import { AppError } from '../../../schemas/errors.ts';
import { runProgram } from './program.ts';

/** One call for a whole file system, as a flush for each of a million files would take hours. Node has no syncfs(2). */
export async function flushDisk(path: string): Promise<void> {
  const { exitCode, stderr } = await runProgram('sync', ['-f', path]);
  if (exitCode !== 0) throw new AppError('unavailable', `cannot flush ${path} to disk: ${stderr.trim()}`);
}
