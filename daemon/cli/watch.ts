import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { AppError, systemErrorCode } from '../../schemas/errors.ts';
import { eventData } from '../../schemas/events/index.ts';
import type { ParamsOf, ResultOf } from '../../schemas/method.ts';
import type { Notification } from '../../schemas/methods/notification-messages.ts';
import { subscribe } from '../../schemas/methods/notifications.ts';
import { getRepo } from '../../schemas/methods/repos.ts';
import { resultOf } from '../../schemas/replies.ts';
import { HEARTBEAT_MS } from '../base/http/web-socket.ts';
import { answers } from '../base/store/data-folder.ts';
import { authorization, callMethod, type Client, clientFor, type ClientOptions } from './client.ts';
import { printLine } from './terminal.ts';
import { WatchLines } from './watch-lines.ts';

export interface WatchOptions extends ClientOptions {
  repo?: string;
  types?: string;
  after?: string;
  progress: boolean;
  json?: boolean;
}

const [FIRST_RETRY_MS, LONGEST_RETRY_MS] = [250, 5000];
const SILENCE_MS = 3 * HEARTBEAT_MS;

/** Standard output is for the events alone. */
const tell = (text: string): void => void process.stderr.write(`${text}\n`);

/** Runs until it is interrupted or refused. Once connected, it outlasts any break and misses no event. */
export async function watch(options: WatchOptions): Promise<never> {
  const params = {
    after: parseAfter(options.after),
    types: parseTypes(options.types),
    pushes: options.progress,
  };
  const client = await clientFor(options);
  if (client.socketPath && !(await answers(client.socketPath)))
    throw new AppError('unavailable', 'the daemon is not running; start it with `faliro serve`');
  // By id, which outlasts a rename.
  const repo =
    options.repo === undefined ? undefined : await callMethod(client, getRepo, { repo: options.repo });
  process.stdout.on('error', (error) => process.exit(systemErrorCode(error) === 'EPIPE' ? 0 : 1));
  const lines = new WatchLines();
  let retryMs: number | undefined;

  const listener: Listener = {
    subscribed({ cursor }) {
      params.after = Math.min(params.after ?? cursor, cursor);
      tell(`Watching from event ${params.after + 1}.`);
      retryMs = FIRST_RETRY_MS;
    },
    notified(notification) {
      if (notification.method === 'event') params.after = notification.params.id;
      (options.json ? [JSON.stringify(notification)] : lines.of(notification)).forEach(printLine);
    },
  };
  for (;;) {
    const why = await listen(client, { ...params, repo: repo?.id }, listener);
    if (retryMs === undefined) throw new AppError('unavailable', `cannot watch ${client.base}: ${why}`);
    if (retryMs === FIRST_RETRY_MS) tell(`Lost the connection (${why}); trying again.`);
    await sleep(retryMs);
    retryMs = Math.min(2 * retryMs, LONGEST_RETRY_MS);
  }
}

interface Listener {
  subscribed(result: ResultOf<typeof subscribe>): void;
  notified(notification: Notification): void;
}

/** Resolves with why the connection ended. Rejects if trying again cannot help. */
function listen(
  { base, key, socketPath }: Client,
  params: ParamsOf<typeof subscribe>,
  listener: Listener,
): Promise<string> {
  const socket = new WebSocket(`${base}/_admin/ws`, {
    headers: authorization(key),
    ...(socketPath && { createConnection: () => connect(socketPath) }),
  });
  let silence: NodeJS.Timeout;
  return new Promise<string>((resolve, reject) => {
    silence = setTimeout(resolve, SILENCE_MS, 'the server has gone silent');
    socket.on('open', () =>
      socket.send(JSON.stringify({ jsonrpc: '2.0', id: 1, method: subscribe.name, params })),
    );
    socket.on('ping', () => silence.refresh());
    socket.on('message', (bytes: Buffer) => {
      silence.refresh();
      try {
        const { jsonrpc: _, ...message } = JSON.parse(bytes.toString()) as Record<string, unknown>;
        if ('method' in message) listener.notified(message as Notification);
        else listener.subscribed(resultOf(message) as ResultOf<typeof subscribe>);
      } catch (error) {
        reject(error);
      }
    });
    socket.on('unexpected-response', (_, { statusCode }) => {
      if (statusCode === 401) reject(new AppError('unauthenticated', 'the API key is not valid'));
      else if (statusCode === 403)
        reject(new AppError('forbidden', 'the server does not let this address in'));
      else resolve(`status ${statusCode} in place of a WebSocket`);
    });
    socket.on('error', (error) => resolve(systemErrorCode(error) ?? error.message));
    socket.on('close', (code, reason) => resolve(reason.toString() || `code ${code}`));
  }).finally(() => {
    clearTimeout(silence);
    socket.terminate();
  });
}

function parseAfter(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new AppError(
    'invalid_input',
    `--after must be the id of an event, or 0, not ${JSON.stringify(text)}`,
  );
}

function parseTypes(text: string | undefined): string[] | undefined {
  const types = text?.split(',').map((type) => type.trim());
  const unknown = types?.find((type) => !Object.hasOwn(eventData, type));
  if (unknown === undefined) return types;
  const known = Object.keys(eventData).join(', ');
  throw new AppError(
    'invalid_input',
    `there is no event type ${JSON.stringify(unknown)}; there are: ${known}`,
  );
}
