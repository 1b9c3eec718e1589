import type { Finding } from '../../schemas/methods/doctor.ts';

const finding =
  (level: Finding['level']) =>
  (check: string, message: string, ...advice: string[]): Finding => ({ check, level, message, advice });

export const ok = finding('ok');
/** It works, but not as well as it could. */
export const warning = finding('warning');
/** Something that users do will fail. */
export const problem = finding('problem');

/** One line for each finding, with its advice below. */
export function formatFindings(findings: Finding[]): string {
  const lines = findings.flatMap(({ level, check, message, advice }) => [
    `  ${(level === 'ok' ? level : level.toUpperCase()).padEnd(8)} ${check}: ${message}`,
    ...advice.map((line) => `             ${line}`),
  ]);
  // Some of the words come from whatever answered at the URL.
  return lines.map((line) => `${line.replace(/\p{Cc}/gu, '?')}\n`).join('');
}
