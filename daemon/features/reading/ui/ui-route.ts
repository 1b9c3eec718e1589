import type { Settings } from '../../../../schemas/settings/index.ts';
import { textReply } from '../../../base/http/exchange.ts';
import type { Route } from '../../../base/http/http-server.ts';
import { chooseLanguage } from './language.ts';
import { StaticFiles } from './static-files.ts';

const STATIC = '/_static/';

const pageHeaders = {
  'content-type': 'text/html; charset=utf-8',
  'cache-control': 'no-cache',
  'content-security-policy': [
    "default-src 'none'",
    ...['script', 'style', 'img', 'connect'].map((kind) => `${kind}-src 'self'`),
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ].join('; '),
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  vary: 'accept, accept-language',
};

/** Open to anyone: the files and the one page hold no data, which all comes through JSON-RPC. */
export async function uiRoute(settings: Settings): Promise<Route> {
  const files = await StaticFiles.load(new URL('../../../../admin-ui/', import.meta.url));
  const script = files.hashedName('app', '.js');
  const styles = files.hashedName('app', '.css');
  const icon = files.hashedName('logo', '.svg');

  /** Addresses are relative, so that the page works under any prefix that a proxy gives it. */
  function page(path: string, language: string): string {
    const base = `${'../'.repeat(path.split('/').length - 2) || './'}${STATIC.slice(1)}`;
    return `<!doctype html>
<html lang="${language}">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Faliro</title>
<link rel="icon" href="${base}${icon}">
<link rel="stylesheet" href="${base}${styles}">
<script type="module" src="${base}${script}"></script>
<body><faliro-app></faliro-app><noscript>Faliro's pages need JavaScript.</noscript></body>
</html>
`;
  }

  return async (request) => {
    const { method, path, headers } = request;
    if (method === 'POST') return undefined;
    if (path.startsWith(STATIC))
      return files.reply(path.slice(STATIC.length), request) ?? textReply(404, 'no such file');
    if (path === '/favicon.ico') return { status: 302, headers: { location: `.${STATIC}${icon}` } };
    if (path === '/robots.txt') return textReply(200, 'User-agent: *\nDisallow: /');
    const wantsPage = path === '/' || headers.get('accept')?.includes('text/html');
    if (!wantsPage) return undefined;
    const language = chooseLanguage(settings, headers.get('accept-language'));
    return { status: 200, headers: pageHeaders, body: page(path, language) };
  };
}
