import { AppError } from '../../../schemas/errors.ts';

/** A server that we depend on is away. Anyone may read the message; the reason is for the log and for commands. */
export class Outage extends AppError {
  readonly reason: string;

  constructor(message: string, cause: unknown) {
    super('unavailable', message);
    // Node gathers the failures of a name's several addresses in an error without a message.
    const [first] = cause instanceof AggregateError ? (cause.errors as unknown[]) : [cause];
    this.reason = first instanceof Error ? first.message : String(first);
  }
}

/** For the log, or for an administrator at a terminal. */
export function reasonOf(error: unknown): string {
  if (error instanceof Outage) return `${error.message} (${error.reason})`;
  return error instanceof Error ? error.message : String(error);
}
