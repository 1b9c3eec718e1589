import { AppError } from '../../../schemas/errors.ts';

/** A refusal of a password whose message the user must get to see: it says to use an API key. */
export class KeyNeeded extends AppError {
  constructor(message: string) {
    super('unauthenticated', message);
  }
}
