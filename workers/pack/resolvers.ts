import { on } from 'node:events';
import { type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import { AppError, type ErrorData, expectedError } from '../../schemas/errors.ts';
import { Pacer } from './pacer.ts';
import { Resolver } from './resolver.ts';
import type { Batch, PackSetup, ResolvedBatch } from './tasks.ts';

type Answer = { result: ResolvedBatch } | { error: ErrorData } | { bug: unknown };

/** The resolvers of one burst, as the intake sees them. */
export interface Resolvers {
  send(batch: Batch): Promise<void> | void;
  /** The results that have come. Throws the failure of any resolver. */
  take(): ResolvedBatch[];
  /** Resolves when there is something to take, or after this long. */
  wait(ms: number): Promise<void>;
  close(): void;
}

/** A single resolver works on the intake's thread, which spares a small push every message. */
export class LocalResolver implements Resolvers {
  readonly #resolver: Resolver;
  readonly #pacer: Pacer;
  readonly #results: ResolvedBatch[] = [];

  constructor(setup: PackSetup, cacheBytes: number, pacer: Pacer) {
    this.#resolver = new Resolver(setup, cacheBytes, pacer);
    this.#pacer = pacer;
  }

  async send(batch: Batch): Promise<void> {
    this.#results.push(await this.#resolver.resolve(batch));
    await this.#pacer.pause();
  }

  take(): ResolvedBatch[] {
    return this.#results.splice(0);
  }

  async wait(): Promise<void> {}

  close(): void {
    this.#resolver.close();
  }
}

/** Resolvers on other threads, each of which runs `serveBatches` at the far end of a port. */
export class RemoteResolvers implements Resolvers {
  readonly #ports: MessagePort[];
  readonly #answers: Answer[] = [];
  #wake = (): void => {};

  constructor(ports: MessagePort[]) {
    this.#ports = ports;
    for (const port of ports) {
      port.on('message', (answer: Answer) => this.#note(answer));
      port.on('close', () => this.#note({ bug: new Error('the thread of a resolver has exited') }));
    }
  }

  send(batch: Batch): void {
    this.#ports[batch.resolver]!.postMessage(batch, [batch.buffer]);
  }

  take(): ResolvedBatch[] {
    // A busy intake seldom returns to its event loop.
    for (const port of this.#ports)
      for (let next; (next = receiveMessageOnPort(port));) this.#answers.push(next.message as Answer);
    return this.#answers.splice(0).map((answer) => {
      if ('result' in answer) return answer.result;
      throw 'error' in answer ? AppError.fromData(answer.error) : answer.bug;
    });
  }

  async wait(ms: number): Promise<void> {
    if (this.#answers.length > 0) return;
    const timer = setTimeout(() => this.#wake(), ms);
    await new Promise<void>((resolve) => (this.#wake = resolve));
    clearTimeout(timer);
  }

  close(): void {
    for (const port of this.#ports) port.close();
  }

  #note(answer: Answer): void {
    this.#answers.push(answer);
    this.#wake();
  }
}

/** Resolves the batches that come on `port`, until that closes or one fails. Failures go to the intake. */
export async function serveBatches(port: MessagePort, setup: PackSetup, cacheBytes: number): Promise<void> {
  const closed = new AbortController();
  const pacer = new Pacer(setup.cancelled);
  const resolver = new Resolver(setup, cacheBytes, pacer);
  port.once('close', () => closed.abort());
  try {
    pacer.startTurn();
    for await (const [batch] of on(port, 'message', closed) as AsyncIterable<[Batch]>) {
      const result = await resolver.resolve(batch);
      port.postMessage({ result } satisfies Answer, [result.buffer, result.links.bytes.buffer]);
      await pacer.pause();
    }
  } catch (bug) {
    const error = expectedError(bug)?.toData();
    port.postMessage((error ? { error } : { bug }) satisfies Answer);
  } finally {
    resolver.close();
    port.close();
  }
}
