import { randomBytes } from 'node:crypto';
import { destination, type Logger, pino, stdSerializers, stdTimeFunctions } from 'pino';
import { AppError, expectedError } from '../../schemas/errors.ts';

export type Log = Logger;

/** JSON lines on standard error; standard output is for people. */
export function createLog(level: string): Log {
  return pino(
    {
      level,
      base: undefined,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { error: stdSerializers.err },
    },
    destination({ fd: 2, sync: true }),
  );
}

/** What to tell the user. A bug is logged, and the user gets only the id of that log line. */
export function explainError(error: unknown, log: Log): AppError {
  const expected = expectedError(error);
  if (expected) return expected;
  const errorId = randomBytes(4).toString('hex');
  log.error({ error, errorId }, 'internal error');
  return new AppError('internal', `internal error; the server's log has the details under id ${errorId}`);
}
