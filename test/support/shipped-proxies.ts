import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TestCertificate } from './certificate.ts';
import { tempFolder } from './fixtures.ts';
import { runNginx } from './nginx.ts';
import { freePort } from './ports.ts';
import { runServer } from './server.ts';

export const proxies = ['nginx', 'apache'] as const;

type Edit = [from: string, to: string];

/**
 * Runs systemd/nginx.conf or apache.conf on loopback, filled in as its comments say, and then changed by
 * `edits`. It stops when the test file ends.
 */
export async function startShippedProxy(
  proxy: (typeof proxies)[number],
  target: { url: string },
  { certFile, keyFile }: TestCertificate,
  { prefix = '', edits = [] as Edit[] } = {},
) {
  const [plain, secure] = [await freePort(), await freePort()].map((port) => `127.0.0.1:${port}`);
  const own: Edit[] =
    proxy === 'nginx'
      ? [
          ['listen 80', `listen ${plain}`],
          ['listen 443', `listen ${secure}`],
          ['location / ', `location ${prefix}/ `],
        ]
      : [
          ['*:80', plain!],
          ['*:443', secure!],
          ['/ http://127.0.0.1:5000/', `${prefix || '/'} http://127.0.0.1:5000${prefix || '/'}`],
        ];
  let site = readFileSync(new URL(`../../systemd/${proxy}.conf`, import.meta.url), 'utf8');
  for (const [from, to] of [
    ...own,
    ['http://127.0.0.1:5000', target.url],
    ['/etc/ssl/faliro/fullchain.pem', certFile],
    ['/etc/ssl/faliro/privkey.pem', keyFile],
    ...edits,
  ]) {
    assert.ok(site.includes(from), `${proxy}.conf holds ${from}`);
    site = site.replaceAll(from, () => to);
  }
  await (proxy === 'nginx' ? runNginx(site) : runApache(`Listen ${plain}\nListen ${secure}\n${site}`));
  return { url: `https://${secure}${prefix}`, plainUrl: `http://${plain}` };
}

export async function runApache(site: string) {
  const folder = tempFolder();
  const modules = 'mpm_event authz_core alias env headers proxy proxy_http reqtimeout ssl';
  const lines = [
    ...modules.split(' ').map((name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`),
    `ServerName localhost\nPidFile ${folder}/pid\nErrorLog ${folder}/errors\nDefaultRuntimeDir ${folder}`,
    ...(process.getuid!() === 0 ? ['User nobody', 'Group nogroup'] : []),
    site,
  ];
  writeFileSync(join(folder, 'apache.conf'), lines.join('\n'));
  await runServer('apache2', ['-X', '-d', folder, '-f', 'apache.conf'], join(folder, 'pid'));
}
