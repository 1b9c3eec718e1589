import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { pino } from 'pino';
import { loadSettings } from '../../../../daemon/base/config/load-settings.ts';
import { textReply } from '../../../../daemon/base/http/exchange.ts';
import { HttpServer } from '../../../../daemon/base/http/http-server.ts';
import { atEnd, tempFolder, until } from '../../../support/fixtures.ts';

export const digest = (bytes) => createHash('sha256').update(bytes).digest('hex');

export async function digestReply(request) {
  const hash = createHash('sha256');
  for await (const chunk of request.body) hash.update(chunk);
  return textReply(200, hash.digest('hex'));
}

/** The HTTP core in this process. `route(handler)` gives the handler a path of its own and returns it. */
export async function startServer(engine: string, flags = {}) {
  const handlers = new Map();
  const logged: any[] = [];
  const settings = loadSettings({
    flags: { data_dir: tempFolder(), port: '0', http_engine: engine, ...flags },
    env: {},
  });
  const log = pino({}, { write: (line) => logged.push(JSON.parse(line)) });
  const server = new HttpServer([async (request) => handlers.get(request.path)?.(request)], settings, log);
  const listening = await server.listen();
  if (listening.engine !== engine) throw new Error(`the ${engine} engine did not load`);
  atEnd(() => server.close());
  const { url } = listening;
  const port = Number(new URL(url).port);

  function route(handler) {
    const path = `/${handlers.size}`;
    handlers.set(path, handler);
    return path;
  }

  /** A bare connection, for what no client library would send. */
  async function dial() {
    const socket = connect(port, '127.0.0.1').setNoDelay();
    await once(socket, 'connect');
    atEnd(() => socket.destroy());
    let text = '';
    socket.on('error', () => {});
    const listen = () => socket.on('data', (chunk) => (text += chunk.toString('latin1')));
    return {
      socket,
      listen,
      send: (...lines: string[]) => socket.write([...lines, '', ''].join('\r\n')),
      /** All that has arrived once `pattern` matches or the connection has closed. */
      async read(pattern = /$^x/) {
        if (socket.listenerCount('data') === 0) listen();
        await until(() => pattern.test(text) || socket.closed, `a reply like ${pattern}`);
        return text;
      },
    };
  }
  return { server, settings, log, url, port, logged, route, dial };
}

/** Resolves with a growing count once it has stood still for a while. Load can only make that earlier. */
export async function settled(count: () => number) {
  for (let last = 0; ; last = count()) {
    await sleep(200);
    if (last > 0 && count() === last) return last;
  }
}
