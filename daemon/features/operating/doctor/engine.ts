// The limits of uWebSockets.js. It tells the daemon nothing of a request that it cannot read, so they are found from outside.
import type { Finding } from '../../../../schemas/methods/doctor.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { loadUws } from '../../../base/http/uws-engine.ts';
import { ok, problem, warning } from '../../findings.ts';
import type { Answer } from './prober.ts';
import type { Fault } from './remedies.ts';

const OTHER_ENGINE = 'Or in Faliro: http_engine = node';

/** It closes a connection 8 to 12 s after the last request that it could read. */
const SHORTEST_SILENCE_MS = 7000;

export function checkEngine({ http_engine }: Settings): Finding {
  if (http_engine === 'node') return ok('http_engine', 'node');
  try {
    loadUws();
  } catch (error) {
    const message = `uWebSockets.js does not load, so the node engine serves: ${(error as Error).message}`;
    return warning('http_engine', message, 'To settle for that: http_engine = node');
  }
  return ok(
    'http_engine',
    'uws',
    'A client that speaks HTTP/1.0 gets 505, and one that sends a header with _ or . in its name hangs.',
    'If you have such clients: http_engine = node',
  );
}

/** Explains a proxy's answer, if one of the limits caused it. */
export function explainLimit({ status, ms }: Answer, cure: (fault: Fault) => string[]): Finding | undefined {
  if (status === 505) {
    const message = 'the proxy speaks HTTP/1.0 to Faliro, which answers 505 to everything';
    return problem('HTTP version', message, ...cure('version'), OTHER_ENGINE);
  }
  if (status !== 502 || ms < SHORTEST_SILENCE_MS) return undefined;
  const message = `Faliro left the proxy without an answer for ${Math.round(ms / 1000)} s, as it does for a header with _ or . in its name`;
  return problem('header names', message, ...cure('headerNames'), OTHER_ENGINE);
}

/** Of the headers that git's http.extraHeader adds, the names that uWebSockets.js cannot read. */
export const unreadableNames = (extraHeaders: string[]): string[] =>
  extraHeaders.map((line) => line.split(':')[0]!.trim()).filter((name) => /^[\w.-]*[_.][\w.-]*$/.test(name));

export function clientHangs(names: string[]): Finding {
  const message = `git on this machine sends ${names.join(' and ')}, and Faliro never answers a header with _ or . in its name`;
  return problem("git's headers", message, 'In git: rename it in http.extraHeader', OTHER_ENGINE);
}
