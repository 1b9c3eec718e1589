import type { SettingsFile } from '../../../base/config/settings-file.ts';
import type { Report } from './report.ts';

/** A proxy on the same machine reaches a server that listens on one of these. */
const REACHED_LOCALLY = /^(127\.|::1?$|localhost$|0\.0\.0\.0$)/;

/**
 * Lines of faliro.ini with which a proxy that was set up for Kallithea keeps working. Its nginx file speaks HTTP/1.0 and may
 * send a header named REMOTE_USER, and uWebSockets.js serves neither. Kallithea believed any sender about the user.
 */
export function proxyLines(file: SettingsFile, report: Report): string[] {
  const lines: string[] = [];
  if (!file.entry('http_engine')) {
    lines.push('## `uws` is faster, but needs a proxy that `faliro doctor --url` finds fit for it.');
    lines.push('http_engine = node');
    report.note(
      'later',
      "faliro.ini has http_engine = node, which serves Kallithea's nginx and Apache files as they are. To move to the faster default, give nginx `proxy_http_version 1.1;`, drop any header with `_` in its name, such as REMOTE_USER, and remove that line",
    );
  }
  if (!file.entry('trusted_proxies')) {
    const isLocal = REACHED_LOCALLY.test(file.entry('host')?.value ?? '127.0.0.1');
    if (isLocal) lines.push('trusted_proxies = 127.0.0.1, ::1');
    // That file gives the scheme only in X-Url-Scheme.
    if (isLocal && !file.entry('https_fixup')) lines.push('https_fixup = true');
    report.note(
      'todo',
      `If a proxy is in front${isLocal ? ' on another machine' : ''}, list it in trusted_proxies in faliro.ini; until then it is not believed about the client's address or the user`,
    );
  }
  report.note(
    'later',
    "Run `faliro doctor --url URL`. It names what your proxy lacks for large pushes, progress and live pages; systemd/nginx.conf and apache.conf in Faliro's package have it all",
  );
  return lines;
}
