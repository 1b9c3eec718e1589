// The stock Git peer: a program that pipes HTTP bodies into `git receive-pack` for one repository.
import { spawn } from 'node:child_process';
import { createServer } from 'node:http';
import { FLUSH, pktLine } from '../../daemon/git/pkt-line.ts';
import { listenOnLoopback } from './server.ts';

const repository = process.argv[2]!;

const server = createServer({ requestTimeout: 0 }, (request, response) => {
  const advertises = request.method === 'GET';
  const kind = advertises ? 'advertisement' : 'result';
  response.writeHead(200, { 'content-type': `application/x-git-receive-pack-${kind}` });
  if (advertises) response.write(Buffer.concat([pktLine('# service=git-receive-pack\n'), FLUSH]));

  const options = ['--stateless-rpc', ...(advertises ? ['--advertise-refs'] : [])];
  const child = spawn('git', ['-c', 'receive.unpackLimit=1', 'receive-pack', ...options, repository], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  request.pipe(child.stdin).on('error', () => response.destroy());
  child.stdout.pipe(response);
});

console.log(`listening on http://127.0.0.1:${await listenOnLoopback(server)}/`);
