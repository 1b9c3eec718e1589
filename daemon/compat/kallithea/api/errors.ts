import { AppError, expectedError } from '../../../../schemas/errors.ts';

/** An error in Kallithea's words. Scripts compare these texts, so their odd grammar stays. */
export class ApiError extends Error {
  /** The cause, where the text may not name it. */
  readonly reason: string | undefined;

  constructor(message: string, reason?: string) {
    super(message);
    this.reason = reason;
  }
}

/** Gives a failure of our own methods Kallithea's text. The cause is appended only to a text that starts `failed to`. */
export async function failingAs<Result>(text: string, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    const reason = expectedError(error)?.message;
    if (reason === undefined) throw error;
    throw text.startsWith('failed to') ? new ApiError(`${text}: ${reason}`) : new ApiError(text, reason);
  }
}

/** Kallithea takes only the last part of a name. Our methods take a path, so a slash would also move the object. */
export function onePart(name: string): string {
  if (name.includes('/')) throw new AppError('invalid_input', 'the name must not hold "/"');
  return name;
}
