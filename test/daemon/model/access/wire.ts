// Requests of git and hg without their programs, which cost far more than the daemon's answers.
import { hash } from 'node:crypto';
import { request } from 'node:http';
import { admin, type Daemon } from '../../../support/daemon.ts';
import { int32 } from '../../../workers/bundle/samples.ts';

type Body = string | Uint8Array;
type Sender = { key?: string } | null;

export interface Reply {
  status: number;
  text: string;
  location?: string;
}

/** `line` is a method and a path. `text` has a character for each byte. */
export function send(
  { url }: { url: string },
  as: Sender,
  line: string,
  { headers = {}, body }: { headers?: object; body?: Body } = {},
) {
  const [method, path] = line.split(' ');
  const options = { method, headers: { ...(as?.key && { authorization: `Bearer ${as.key}` }), ...headers } };
  return new Promise<Reply>((resolve, reject) => {
    request(url, { ...options, path }, (reply) => {
      const head = { status: reply.statusCode!, location: reply.headers.location };
      let text = '';
      reply.setEncoding('latin1').on('data', (chunk) => (text += chunk));
      reply.on('error', reject).on('end', () => resolve({ ...head, text }));
    })
      .on('upgrade', (_, socket) => {
        socket.destroy();
        resolve({ status: 101, text: '' });
      })
      .on('error', reject)
      .end(body);
  });
}

/** For thousands of calls: `fetch` takes more time than the daemon does. */
export function withLightRpc(daemon: Daemon): Daemon {
  async function rpc(method: string, params = {}, as: Sender = admin) {
    const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method, params });
    const { text } = await send(daemon, as, 'POST /_admin/rpc', { body });
    const { result, error } = JSON.parse(Buffer.from(text, 'latin1').toString());
    if (error) throw Object.assign(new Error(error.message), error.data);
    return result;
  }
  return { ...daemon, rpc };
}

/** `heads` of an upload travel in hexadecimal, and so does the word that stands for any. */
export const hgArguments = (args: Record<string, string>) =>
  args.heads === 'force' ? { heads: Buffer.from('force').toString('hex') } : args;

export function hgCall(daemon, as: Sender, repo: string, cmd: string, args = {}, body?: Body) {
  const query = new URLSearchParams({ cmd, ...hgArguments(args) }).toString();
  const headers = { accept: 'application/mercurial-0.1', 'content-type': 'application/mercurial-0.1' };
  return send(daemon, as, `POST /${repo}?${query}`, { headers, body });
}

/** The node of a Mercurial revision without parents. */
export const nodeOf = (text: string) => hash('sha1', Buffer.concat([Buffer.alloc(40), Buffer.from(text)]));

/** One changeset that adds one file; see `hg help internals.changegroups`. */
export function bundleOfOneFile(path: string, text: string, fileNode = nodeOf(text)) {
  const manifest = `${path}\0${fileNode}\n`;
  const entry = `${nodeOf(manifest)}\nTester\n0 0\n${path}\n\nAdd a file`;
  const changeset = nodeOf(entry);
  const chunk = (...parts: Buffer[]) => [int32(Buffer.concat(parts).length + 4), ...parts];
  const group = (node: string, content: string) => [
    ...chunk(
      Buffer.from(node + '0'.repeat(80) + changeset, 'hex'),
      ...[0, 0, Buffer.byteLength(content)].map(int32),
      Buffer.from(content),
    ),
    int32(0),
  ];
  const bundle = Buffer.concat([
    Buffer.from('HG10UN'),
    ...group(changeset, entry),
    ...group(nodeOf(manifest), manifest),
    ...chunk(Buffer.from(path)),
    ...group(fileNode, text),
    int32(0),
  ]);
  return { bundle, changeset };
}
