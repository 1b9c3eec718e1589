import { formatBytes } from '../../../schemas/units.ts';

const BAR_WIDTH = 24;

/** Progress on standard error: one line that is redrawn on a terminal, and few lines elsewhere. */
export class Meter {
  #isLineOpen = false;
  #lastSaid = '';
  #start: { at: number; done: number } | undefined;

  say(text: string): void {
    if (text === this.#lastSaid) return;
    this.endLine();
    process.stderr.write(`${(this.#lastSaid = text)}\n`);
  }

  show(done: number, total: number): void {
    this.#start ??= { at: performance.now(), done };
    const seconds = (performance.now() - this.#start.at) / 1000;
    const rate =
      done > this.#start.done ? `, ${formatBytes(Math.round((done - this.#start.done) / seconds))}/s` : '';
    const filled = Math.floor((BAR_WIDTH * done) / total);
    const figures = `${Math.floor((100 * done) / total)}% of ${formatBytes(total)}${rate}`;
    if (process.stderr.isTTY) {
      process.stderr.write(`\rUploading [${'#'.repeat(filled).padEnd(BAR_WIDTH, '-')}] ${figures}\x1b[K`);
      this.#isLineOpen = true;
    } else if (done === total) this.say(`Uploaded ${figures}`);
    if (done < total) return;
    this.endLine();
    this.#start = undefined;
  }

  endLine(): void {
    if (this.#isLineOpen) process.stderr.write('\n');
    this.#isLineOpen = false;
  }
}
