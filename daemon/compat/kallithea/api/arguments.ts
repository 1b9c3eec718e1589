// Kallithea checks no types, and its command line sends every value as a string.
import type { Ref } from '../../../../schemas/names.ts';
import { ApiError } from './errors.ts';

export type Reader<Value = unknown> = (value: unknown, name: string) => Value;

export const anything: Reader = (value) => value;

export const text: Reader<string> = (value, name) => {
  if (typeof value === 'string' || typeof value === 'number') return String(value);
  throw new ApiError(`\`${name}\` must be a string or a number`);
};

/** For arguments whose default is the empty string. */
export const textIfAny: Reader<string | undefined> = (value, name) => text(value, name) || undefined;

/** A name, or an id; a string of digits is an id. */
export const ref: Reader<Ref> = (value, name) => {
  const given = text(value, name);
  return /^\d{1,15}$/.test(given) ? Number(given) : given;
};

/** On for whatever Python calls true, except words for "no": `admin:false` must not make an administrator. */
export const flag: Reader<boolean> = (value) => {
  if (typeof value === 'string') return !/^(|f|false|n|no|none|null|off|0)$/i.test(value.trim());
  return typeof value === 'object' && value !== null ? Object.keys(value).length > 0 : Boolean(value);
};

/** One of the choices, or undefined for any other value. */
export const oneOf =
  <const Choice>(...choices: Choice[]): Reader<Choice | undefined> =>
  (value) =>
    choices.find((choice) => choice === value);
