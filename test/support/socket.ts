import { once } from 'node:events';
import { WebSocket } from 'ws';
import { admin } from './daemon.ts';
import { atEnd, until } from './fixtures.ts';

/** A client of `/_admin/ws`, as the admin unless `as` is another user or `null`. It keeps all that it hears. */
export async function openSocket({ url }: { url: string }, as: { key: string } | null = admin, headers = {}) {
  const socket = new WebSocket(`${url}/_admin/ws`, {
    headers: { ...(as && { authorization: `Bearer ${as.key}` }), ...headers },
  });
  const messages: any[] = [];
  let closeCode: number | undefined;
  let lastId = 0;
  socket.on('message', (text: Buffer) => messages.push(JSON.parse(text.toString())));
  socket.on('close', (code) => (closeCode = code));
  await once(socket, 'open');
  socket.on('error', () => {});
  atEnd(() => socket.terminate());

  const heard = (method: string) => messages.filter((m) => m.method === method).map((m) => m.params);
  return {
    socket,
    messages,
    events: () => heard('event'),
    progress: () => heard('pushes'),
    /** Resolves with the close code. */
    closed: () => until(() => closeCode, 'the socket to close'),
    /** Waits for an event of this type about the subject of this name. */
    event: (type: string, name: string) =>
      until(
        () => heard('event').find((event) => event.type === type && event.subject.name === name),
        `${type} of ${name}`,
      ),
    /** An error reply is thrown. */
    async call(method: string, params = {}) {
      const id = ++lastId;
      socket.send(JSON.stringify({ jsonrpc: '2.0', id, method, params }));
      const answer = () => messages.find((m) => m.id === id);
      await until(() => answer() ?? closeCode, `${method} to answer`);
      const { result, error } = answer() ?? { error: { message: `the socket closed with ${closeCode}` } };
      if (error) throw Object.assign(new Error(error.message), error.data);
      return result;
    },
  };
}
