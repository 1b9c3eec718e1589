// The stock Git peer: a program that pipes HTTP bodies into `git receive-pack` or `git upload-pack`.
import { spawn } from 'node:child_process';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { createGunzip } from 'node:zlib';
import { FLUSH, pktLine } from '../../daemon/backends/git/protocol/pkt-line.ts';
import { listenOnLoopback } from './server.ts';

const folder = process.argv[2]!;

const server = createServer({ requestTimeout: 0 }, (request, response) => {
  const { method, url = '', headers } = request;
  const repository = join(folder, /^\/([\w-]*)/.exec(url)![1]!);
  const service = url.endsWith('git-upload-pack') ? 'upload-pack' : 'receive-pack';
  const advertises = method === 'GET';
  const kind = advertises ? 'advertisement' : 'result';
  response.writeHead(200, { 'content-type': `application/x-git-${service}-${kind}` });
  if (advertises) response.write(Buffer.concat([pktLine(`# service=git-${service}\n`), FLUSH]));

  const options = ['--stateless-rpc', ...(advertises ? ['--advertise-refs'] : [])];
  const child = spawn('git', ['-c', 'receive.unpackLimit=1', service, ...options, repository], {
    env: { ...process.env, GIT_PROTOCOL: String(headers['git-protocol'] ?? '') },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const body = headers['content-encoding'] === 'gzip' ? request.pipe(createGunzip()) : request;
  body.pipe(child.stdin).on('error', () => response.destroy());
  child.stdout.pipe(response);
});

console.log(`listening on http://127.0.0.1:${await listenOnLoopback(server)}/`);
