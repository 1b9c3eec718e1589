import type { ReactiveControllerHost } from 'lit';

/** An event emitter for one kind of event, to which any part of the page can listen. */
export class Signal<Value = void> {
  readonly #listeners = new Set<(value: Value) => void>();

  send(value: Value): void {
    for (const listener of Array.from(this.#listeners)) listener(value);
  }

  listen(listener: (value: Value) => void): void {
    this.#listeners.add(listener);
  }

  /** Listens while `host` is on the page. Without a listener, redraws the host. */
  attach(host: ReactiveControllerHost, listener: (value: Value) => void = () => host.requestUpdate()): void {
    host.addController({
      hostConnected: () => this.#listeners.add(listener),
      hostDisconnected: () => this.#listeners.delete(listener),
    });
  }
}
