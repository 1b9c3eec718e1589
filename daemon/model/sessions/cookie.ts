import type { HttpRequest } from '../../base/http/exchange.ts';

/** A cookie that scripts cannot read, and that other sites can send only by a link. Its value is base64url. */
export class Cookie {
  readonly #name: string;
  readonly #path: string;

  constructor(name: string, prefix: string) {
    this.#name = name;
    this.#path = prefix || '/';
  }

  read({ headers }: HttpRequest): string | undefined {
    return new RegExp(`(?:^|[;,]\\s*)${this.#name}=([\\w-]+)`).exec(headers.get('cookie') ?? '')?.[1];
  }

  /** Without `seconds` it ends when the browser closes. */
  write({ scheme, headers }: HttpRequest, value: string, seconds?: number): string {
    const parts = [`${this.#name}=${value}`, `Path=${this.#path}`, 'HttpOnly', 'SameSite=Lax'];
    if (scheme === 'https' || headers.get('origin')?.startsWith('https:')) parts.push('Secure');
    if (seconds !== undefined) parts.push(`Max-Age=${seconds}`);
    return parts.join('; ');
  }
}
