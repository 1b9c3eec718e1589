/** Callers branch on the code, people read the message. Codes and their numbers are public API. */
export const errorKinds = {
  invalid_input: { rpc: -32602, http: 400, meaning: 'A parameter is missing or has a bad value.' },
  internal: { rpc: -32603, http: 500, meaning: 'A fault in the server; the log has the same error id.' },
  unauthenticated: { rpc: 1001, http: 401, meaning: 'Credentials are missing or wrong.' },
  forbidden: { rpc: 1002, http: 403, meaning: 'The caller lacks a permission.' },
  not_found: { rpc: 1003, http: 404, meaning: 'The object does not exist, or the caller may not see it.' },
  conflict: { rpc: 1004, http: 409, meaning: 'A name is taken, or the present state forbids the change.' },
  limit_exceeded: { rpc: 1005, http: 413, meaning: 'Input is over a limit; the message names the setting.' },
  corrupt_input: { rpc: 1006, http: 400, meaning: 'Uploaded data is damaged, cut short or unsafe.' },
  disk_full: { rpc: 1007, http: 507, meaning: 'The server has too little free disk space.' },
  cancelled: { rpc: 1008, http: 400, meaning: 'The client left or stalled, or the work was cancelled.' },
  unavailable: { rpc: 1009, http: 503, meaning: 'The server is stopping, busy or lacks a program.' },
  rate_limited: {
    rpc: 1010,
    http: 429,
    meaning: 'Too many tries; the message says how long to wait.',
  },
  locked: { rpc: 1011, http: 423, meaning: 'The repository is locked; the message names the holder.' },
  remote_failed: { rpc: 1012, http: 502, meaning: 'Another server could not be reached, or refused.' },
} as const;

export type ErrorCode = keyof typeof errorKinds;

export interface ErrorDetails {
  /** The parameter at fault. */
  field?: string;
  /** The setting that holds the limit. */
  setting?: string;
}

/** An error as plain data, since classes do not survive a worker boundary or the store. */
export interface ErrorData extends ErrorDetails {
  code: ErrorCode;
  message: string;
}

/** A failure whose message is fit to show to the user. */
export class AppError extends Error {
  readonly code: ErrorCode;
  readonly details: ErrorDetails;

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message);
    this.code = code;
    this.details = details;
  }

  static fromData({ code, message, ...details }: ErrorData): AppError {
    return new AppError(code, message, details);
  }

  toData(): ErrorData {
    return { code: this.code, message: this.message, ...this.details };
  }
}

/** The `code` of a system error, such as `ENOENT`. */
export function systemErrorCode(error: unknown): string | undefined {
  const isSystemError = error instanceof Error && !(error instanceof AppError) && 'code' in error;
  return isSystemError && typeof error.code === 'string' ? error.code : undefined;
}

/** The user-facing form of a failure that is no fault of ours, or `undefined` for a bug. */
export function expectedError(error: unknown): AppError | undefined {
  if (error instanceof AppError) return error;
  const code = systemErrorCode(error);
  if (code === 'ENOSPC' || code === 'EDQUOT') return new AppError('disk_full', 'disk full on the server');
  return undefined;
}
