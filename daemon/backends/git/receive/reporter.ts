import { PassThrough } from 'node:stream';
import { MiB } from '../../../../schemas/units.ts';
import { pacedSlicesOf } from '../../../base/system/pace.ts';
import { Band, errorLine, FLUSH, pktLines, sideBand } from '../protocol/pkt-line.ts';
import type { Command, CommandList } from './commands.ts';

const KEEP_ALIVE_MS = 2000;
const PROGRESS_EVERY_MS = 200;
/** Messages are dropped while a client leaves this much unread. */
const LARGEST_BACKLOG = 16 * MiB;

type Start = 'early' | 'after the upload';

/**
 * The reply to a push: messages, progress and keep-alives on the side band, then the status report.
 * Nothing flows before `uploadOver`, because nginx stops passing on a request once its reply begins.
 */
export class Reporter {
  readonly output = new PassThrough();
  /** `early` if the reply was complete before the upload. */
  readonly started: Promise<Start>;
  readonly #list: CommandList;
  #start = (_when: Start): void => {};
  #keepAlive: NodeJS.Timeout | undefined;
  #meter: { title: string; total: number; shownAt: number } | undefined;

  constructor(list: CommandList) {
    this.#list = list;
    this.started = new Promise((resolve) => (this.#start = resolve));
  }

  uploadOver(): void {
    if (this.#keepAlive || this.output.writableEnded) return;
    this.#keepAlive = setInterval(() => this.#send(Band.data, Buffer.alloc(0)), KEEP_ALIVE_MS);
    this.#start('after the upload');
  }

  say(message: string | Buffer): void {
    this.#closeMeter();
    this.#send(Band.progress, typeof message === 'string' ? Buffer.from(`${message}\n`) : message);
  }

  /** A line that rewrites itself, as git's own meters do. git asks for quiet when it has no terminal. */
  progress(title: string, done: number, total: number): void {
    if (!this.#keepAlive || total === 0 || this.#list.capabilities.has('quiet')) return;
    if (this.#meter?.title !== title) this.#closeMeter();
    if (Date.now() - (this.#meter?.shownAt ?? 0) < PROGRESS_EVERY_MS) return;
    this.#meter = { title, total, shownAt: Date.now() };
    this.#send(
      Band.progress,
      Buffer.from(`${title}: ${Math.floor((100 * done) / total)}% (${done}/${total})\r`),
    );
  }

  /** Tells the fate of each ref; see "Report Status" in gitprotocol-pack(5). */
  async status(unpackError?: string): Promise<void> {
    this.#closeMeter();
    if (!this.#list.capabilities.has('report-status')) return;
    const oneLine = (text: string): string => Buffer.from(text.replaceAll('\n', ' ')).toString('latin1');
    const lineOf = (command: Command): string => {
      const { refusal } = command.sameAs ?? command;
      return refusal === undefined ? `ok ${command.named}` : `ng ${command.named} ${oneLine(refusal)}`;
    };
    const write = (bytes: Buffer): void =>
      void this.output.write(this.#hasSideBand ? sideBand(Band.data, bytes) : bytes);
    const { commands } = this.#list;
    let unsent = pktLines([`unpack ${oneLine(unpackError ?? 'ok')}`]);
    for await (const slice of pacedSlicesOf(commands)) {
      unsent = Buffer.concat([unsent, pktLines(slice.map(lineOf))]);
      if (slice.at(-1) === commands.at(-1)) break;
      write(unsent);
      unsent = Buffer.alloc(0);
    }
    write(Buffer.concat([unsent, FLUSH]));
  }

  /** For a failure before the command list was whole, when no status report can be. */
  fatal(message: string): void {
    this.output.write(
      this.#hasSideBand ? sideBand(Band.fatal, Buffer.from(`error: ${message}\n`)) : errorLine(message),
    );
  }

  /** Forgets a meter that must not be shown as done. */
  abandonMeter(): void {
    this.#meter = undefined;
  }

  end(): void {
    clearInterval(this.#keepAlive);
    this.output.end(this.#hasSideBand ? FLUSH : undefined);
    this.#start('early');
  }

  get #hasSideBand(): boolean {
    return this.#list.capabilities.has('side-band-64k');
  }

  #closeMeter(): void {
    if (!this.#meter) return;
    const { title, total } = this.#meter;
    this.#meter = undefined;
    this.#send(Band.progress, Buffer.from(`${title}: 100% (${total}/${total}), done.\n`));
  }

  #send(band: number, bytes: Buffer): void {
    if (!this.#hasSideBand || !this.output.writable || this.output.writableLength > LARGEST_BACKLOG) return;
    this.output.write(sideBand(band, bytes));
  }
}
