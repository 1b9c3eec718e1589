import { hash } from 'node:crypto';
import { stat } from 'node:fs/promises';

export interface Mark {
  /** Changes when one of the files or folders does. Only commas if none of them exists. */
  text: string;
  /** File times move in ticks: a second change within the same tick would leave the same mark. */
  isSettled: boolean;
}

export async function markOf(paths: string[]): Promise<Mark> {
  const now = Date.now();
  const found = await Promise.all(paths.map((path) => stat(path).catch(() => undefined)));
  return {
    text: found.map((file) => file && `${file.ino}:${file.ctimeMs}:${file.size}`).join(),
    isSettled: found.every(
      (file) => !file || Math.abs(now - file.ctimeMs) > (file.ctimeMs % 1000 ? 20 : 2000),
    ),
  };
}

/** The same as one mark of all their paths. */
export const joinMarks = (marks: Mark[]): Mark => ({
  text: marks.map(({ text }) => text).join(),
  isSettled: marks.every(({ isSettled }) => isSettled),
});

/** Short enough to store. Empty if none of the files exists; never repeated if the mark is not settled. */
export function stampOf({ text, isSettled }: Mark): string {
  if (/^,*$/.test(text)) return '';
  return isSettled ? hash('sha1', text, 'base64url') : `unsettled ${performance.now()}`;
}
