const CLEAR_LINE = '\r\x1b[K';

/** Names and messages come from users, and must not steer the terminal. The escapes are valid in JSON. */
const harmless = (text: string): string =>
  text.replace(/\p{Cc}/gu, (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`);

export function printLine(text: string): void {
  process.stdout.write(`${harmless(text)}\n`);
}

/** One line that changes on a terminal; in a log, a line every few seconds. */
export class ProgressLine {
  #shownAt = 0;

  /** With `isDue`, it is shown however recent the last one is. */
  show(text: string, isDue = false): void {
    const { isTTY, columns } = process.stderr;
    if (!isDue && Date.now() - this.#shownAt < (isTTY ? 100 : 5000)) return;
    this.#shownAt = Date.now();
    const line = `  ${harmless(text)}`;
    process.stderr.write(isTTY ? CLEAR_LINE + line.slice(0, (columns || 80) - 1) : `${line}\n`);
  }

  clear(): void {
    if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE);
  }
}

/** As `2031-04-05 06:07:08`, in this machine's time zone. */
export function localTime(time: number): string {
  const shifted = new Date(time - new Date(time).getTimezoneOffset() * 60_000);
  return shifted.toISOString().slice(0, 19).replace('T', ' ');
}

/** Only on a terminal, so that the mail from a scheduled backup does not list ten thousand names. */
export const showFolder = (folder: string): void =>
  process.stdout.isTTY ? printLine(`  ${folder}`) : undefined;

export const countedRepos = (count: number): string =>
  count === 1 ? '1 repository' : `${count} repositories`;
