import { randomBytes } from 'node:crypto';
import type { EventEmitter } from 'node:events';
import { destination, levels, type Logger, pino, stdSerializers, stdTimeFunctions } from 'pino';
import { AppError, expectedError } from '../../../schemas/errors.ts';
import { MiB } from '../../../schemas/units.ts';

export type Log = Logger;

/** A log line of level `error` or above. */
export interface LoggedError {
  message: string;
  fields: Record<string, unknown>;
}

const ERROR_LOGGED = 'error-logged';

/** JSON lines on standard error; standard output is for people. */
export function createLog(level: string): Log {
  const log: Log = pino(
    {
      level,
      base: undefined,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { error: stdSerializers.err },
      hooks: {
        logMethod(args, write, lineLevel) {
          write.apply(this, args);
          if (lineLevel < levels.values['error']!) return;
          const [fields, message = ''] = typeof args[0] === 'string' ? [{}, args[0]] : args;
          (log as EventEmitter).emit(ERROR_LOGGED, { message, fields });
        },
      },
    },
    // While a log file's disk is full, lines wait and are then dropped.
    destination({ fd: 2, sync: true, maxLength: 16 * MiB }).on('error', () => {}),
  );
  return log;
}

/** `listener` runs inside the call that logs, so it must neither throw nor log an error. */
export function onLoggedError(log: Log, listener: (error: LoggedError) => void): void {
  (log as EventEmitter).on(ERROR_LOGGED, listener);
}

/** What is unavailable comes back, as when a cluster changes its leader, and is no reason to call an administrator. */
export const levelOf = (error: unknown): 'warn' | 'error' =>
  expectedError(error)?.code === 'unavailable' ? 'warn' : 'error';

/** What to tell the user. A bug is logged, and the user gets only the id of that log line. */
export function explainError(error: unknown, log: Log): AppError {
  const expected = expectedError(error);
  if (expected) return expected;
  const errorId = randomBytes(4).toString('hex');
  log.error({ error, errorId }, 'internal error');
  return new AppError('internal', `internal error; the server's log has the details under id ${errorId}`);
}
