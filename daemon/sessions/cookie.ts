import type { HttpRequest } from '../http/exchange.ts';

const NAME = 'faliro_session';

export function readCookie({ headers }: HttpRequest): string | undefined {
  return new RegExp(`(?:^|[;,]\\s*)${NAME}=([\\w-]+)`).exec(headers.get('cookie') ?? '')?.[1];
}

/** Without `seconds` the cookie ends when the browser closes. */
export function writeCookie(request: HttpRequest, prefix: string, token: string, seconds?: number): string {
  const parts = [`${NAME}=${token}`, `Path=${prefix || '/'}`, 'HttpOnly', 'SameSite=Lax'];
  if (request.headers.get('origin')?.startsWith('https:')) parts.push('Secure');
  if (seconds !== undefined) parts.push(`Max-Age=${seconds}`);
  return parts.join('; ');
}
