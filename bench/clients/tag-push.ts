// Stands in for git, whose own time over HTTP grows with the square of the refs, and would hide the server's.
import { request } from 'undici';
import { FLUSH, pktLine } from '../../daemon/backends/git/protocol/pkt-line.ts';
import { run } from '../../test/support/run.ts';
import type { Target } from './client.ts';

/** The request that creates `count` tags at a commit that the server has. */
export async function tagRequest(source: string, id: string, count: number): Promise<Buffer> {
  const lines = Array.from({ length: count }, (_, index) =>
    pktLine(`${'0'.repeat(40)} ${id} refs/tags/build-${index}${index === 0 ? '\0 report-status' : ''}`),
  );
  const emptyPack = await run('git', ['pack-objects', '--stdout'], { cwd: source, input: '' });
  return Buffer.concat([...lines, FLUSH, emptyPack.bytes]);
}

export async function postPush(target: Target, body: Buffer, refCount: number): Promise<void> {
  const { origin, pathname, username, password } = new URL(target.url);
  const reply = await request(`${origin}${pathname}/git-receive-pack`, {
    method: 'POST',
    headers: {
      'content-type': 'application/x-git-receive-pack-request',
      authorization: `Basic ${btoa(`${username}:${password}`)}`,
    },
    body,
    headersTimeout: 0,
    bodyTimeout: 0,
  });
  const report = Buffer.from(await reply.body.arrayBuffer());
  let accepted = 0;
  for (let at = 0; (at = report.indexOf('ok refs/', at) + 1) > 0;) accepted++;
  if (accepted !== refCount) throw new Error(`the push failed: ${report.toString('latin1', 0, 500)}`);
}
