import { parseBytes, parseDuration } from '../units.ts';

/** One key of the ini file. `fallback` is written as a user would write it. */
export interface Setting<Value> {
  fallback: string;
  about: string;
  /** Completes "must be …" in an error. */
  expects: string;
  /** Returns `undefined` for a bad value. */
  parse(text: string): Value | undefined;
  /** A relative value starts at the folder of the ini file. */
  isPath?: true;
  /** All the values that it takes, if they are few. */
  options?: readonly string[];
  /** A bad value in the ini file gets a warning and the default, since 0.2 started with any. */
  isLenient?: true;
}

export function text(fallback: string, about: string): Setting<string> {
  return { fallback, about, expects: 'text', parse: (value) => value };
}

export function path(fallback: string, about: string): Setting<string> {
  return { ...text(fallback, about), isPath: true };
}

export function list(fallback: string, about: string): Setting<string[]> {
  return { fallback, about, expects: 'a list', parse: (value) => value.split(/[\s,]+/).filter(Boolean) };
}

export function flag(fallback: boolean, about: string): Setting<boolean> {
  const parse = (value: string): boolean | undefined => {
    if (/^(true|yes|on|y|t|1)$/i.test(value)) return true;
    return /^(false|no|off|n|f|0)$/i.test(value) ? false : undefined;
  };
  return { fallback: String(fallback), about, expects: 'true or false', parse, options: ['true', 'false'] };
}

export function integer(fallback: number, [least, most]: [number, number], about: string): Setting<number> {
  const parse = (value: string): number | undefined =>
    /^\d+$/.test(value) && Number(value) >= least && Number(value) <= most ? Number(value) : undefined;
  return { fallback: String(fallback), about, expects: `a whole number from ${least} to ${most}`, parse };
}

export function bytes(fallback: string, about: string): Setting<number> {
  return { fallback, about, expects: 'a size such as 512MiB', parse: parseBytes };
}

/** Node's timers overflow beyond this. */
const LONGEST_MS = 24 * 24 * 3600 * 1000;

/** Parses into milliseconds. */
export function duration(fallback: string, about: string): Setting<number> {
  const parse = (value: string): number | undefined => {
    const ms = parseDuration(value);
    return ms !== undefined && ms > 0 && ms <= LONGEST_MS ? ms : undefined;
  };
  return { fallback, about, expects: 'a time such as 30s or 10m, above zero and up to 24d', parse };
}

export function choice<const Option extends string>(
  options: readonly [fallback: Option, ...others: Option[]],
  about: string,
): Setting<Option> {
  const parse = (value: string): Option | undefined =>
    options.find((option) => option === value.toLowerCase());
  return { fallback: options[0], about, expects: `one of ${options.join(', ')}`, parse, options };
}

export function line(fallback: string, about: string): Setting<string> {
  const parse = (value: string): string | undefined => (/^\P{Cc}{0,255}$/u.test(value) ? value : undefined);
  return { fallback, about, expects: 'one line of up to 255 characters', parse };
}

/** Parses into milliseconds. No timer waits this long, so it has no upper limit. */
export function period(fallback: string, about: string): Setting<number> {
  return { fallback, about, expects: 'a time such as 1h or 90d, or 0', parse: parseDuration };
}
