import type { ReactiveControllerHost } from 'lit';

/** Something that happens, for any part of the page to hear of. */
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
