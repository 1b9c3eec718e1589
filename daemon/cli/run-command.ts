import type { Command } from 'commander';
import { expectedError, systemErrorCode } from '../../schemas/errors.ts';

/** Runs a command line and exits: 0, or 1 after one line that names the cause. Only bugs show a stack. */
export async function runCommand(program: Command): Promise<never> {
  let exitCode = 0;
  // A reader such as `head` may leave early; work under way goes on without it.
  process.stdout.on('error', (error) => {
    if (systemErrorCode(error) !== 'EPIPE') exitCode = 1;
  });
  try {
    await program.parseAsync();
  } catch (error) {
    const plain =
      expectedError(error) ?? (systemErrorCode(error)?.match(/^E[A-Z]+$/) ? (error as Error) : undefined);
    process.stderr.write(
      `${program.name()}: ${plain?.message ?? (error instanceof Error ? error.stack : String(error))}\n`,
    );
    exitCode = 1;
  }
  await new Promise((resolve) => process.stdout.write('', resolve));
  process.exit(exitCode);
}
