import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from './fixtures.ts';
import { freePort } from './ports.ts';
import { atPort } from './relay.ts';
import { runServer } from './server.ts';

/** What a large push needs of nginx. */
export const STREAMING = 'proxy_http_version 1.1; proxy_request_buffering off; client_max_body_size 0;';

/**
 * Starts nginx on loopback as a proxy for a server of the tests; it stops when the test file ends.
 * `directives` go in its `location /`.
 */
export async function startNginx(target: { url: string }, directives = STREAMING) {
  const port = await freePort();
  const errors = await runNginx(
    `server { listen 127.0.0.1:${port}; location / { proxy_pass ${target.url}; ${directives} } }`,
  );
  return { url: `http://127.0.0.1:${port}`, through: (url: string) => atPort(url, port), errors };
}

/** Runs nginx with `site` in its `http` block. Returns what reads its error log. */
export async function runNginx(site: string) {
  const folder = tempFolder();
  const spools = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${folder}/${kind};`,
  );
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid ${folder}/pid; error_log stderr; events {}
    http {
      access_log off; ${spools.join(' ')}
      ${site}
    }`,
  );
  return runServer('nginx', ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'], join(folder, 'pid'));
}
