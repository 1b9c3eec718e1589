import type { Settings } from '../../schemas/settings/index.ts';

/** Where people reach the server. */
export class SiteUrl {
  readonly #settings: Settings;
  #listening: string;

  constructor(settings: Settings) {
    this.#settings = settings;
    this.#listening = `http://${settings.host}:${settings.port}`;
  }

  listensAt(url: string): void {
    this.#listening = url;
  }

  /** Without a last slash. No request has a say in it, so it is fit for mail. */
  get base(): string {
    return this.#settings.canonical_url || this.#listening + this.#settings.url_prefix;
  }
}
