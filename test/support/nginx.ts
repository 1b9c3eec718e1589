import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { atEnd, tempFolder, until } from './fixtures.ts';
import { atPort } from './relay.ts';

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
  const child = spawn('nginx', ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'], {
    env: { PATH: `${process.env['PATH']}:/usr/sbin` },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let errors = '';
  child.stderr.on('data', (chunk) => (errors += chunk));
  await once(child, 'spawn');
  const exited = once(child, 'close');
  atEnd(() => {
    child.kill('SIGKILL');
    return exited;
  });
  await until(() => {
    if (child.exitCode !== null) throw new Error(`nginx did not start:\n${errors}`);
    // It is written once the port is open.
    return existsSync(join(folder, 'pid'));
  }, 'nginx to listen');
  return () => errors;
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}
