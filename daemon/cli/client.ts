import { setTimeout as sleep } from 'node:timers/promises';
import { Agent, request } from 'undici';
import { AppError, systemErrorCode } from '../../schemas/errors.ts';
import type { Method, ParamsOf, ResultOf } from '../../schemas/method.ts';
import { resultOf } from '../../schemas/replies.ts';
import type { Settings } from '../../schemas/settings/index.ts';
import type { Daemon } from '../app/daemon.ts';
import { answers, DataFolder } from '../base/store/data-folder.ts';
import { exists } from '../base/system/files.ts';
import { createLog } from '../base/system/log.ts';
import { isObject } from '../base/system/parse-json.ts';
import { actAsOwner } from './as-owner.ts';
import { type DataOptions, importHint, settingsFrom } from './options.ts';

export interface ClientOptions extends DataOptions {
  url?: string;
  key?: string;
}

export interface Client {
  base: string;
  /** The API key, if the server is a remote one. */
  key: string | undefined;
  /** The control socket, if it is a local one. */
  socketPath: string | undefined;
  post(path: string, body: unknown): Promise<Record<string, unknown>>;
}

/** How long to wait for a data folder that is held by another command, or by a daemon that is starting. */
const HANDOVER_MS = 30_000;

/** Reaches the server at `--url`, or else the data folder's daemon through its control socket. */
export async function clientFor(options: ClientOptions): Promise<Client> {
  if (options.url) return connect(checkUrl(options.url), options.key, undefined);
  const settings = settingsFrom(options);
  const folder = new DataFolder(settings.data_dir);
  if (!(await exists(folder.storeDir))) {
    const advice = importHint(settings) ?? 'name the server with --data, -c or --url';
    throw new AppError('not_found', `${folder.path} holds no Faliro data; ${advice}`);
  }
  await actAsOwner(folder);
  await folder.prepare();
  return connect('http://localhost', undefined, folder.controlSocket);
}

/** If the data folder's daemon is stopped, this process stands in for it meanwhile. */
export async function withClient<Result>(
  options: ClientOptions,
  use: (client: Client) => Promise<Result>,
): Promise<Result> {
  const client = await clientFor(options);
  const { socketPath } = client;
  const daemon = socketPath && (await standIn(settingsFrom(options), socketPath));
  if (!daemon) return use(client);
  try {
    // Some calls wait for a job, as `repo.fork` does.
    await daemon.startJobs();
    return await use(connect(client.base, undefined, daemon.socketPath));
  } finally {
    await daemon.close();
  }
}

/** Returns nothing if the daemon runs. */
async function standIn(settings: Settings, socketPath: string): Promise<Daemon | undefined> {
  const deadline = Date.now() + HANDOVER_MS;
  while (!(await answers(socketPath))) {
    const { openDaemon } = await import('../app/daemon.ts');
    try {
      return await openDaemon(settings, createLog('error'), { env: process.env, isStandIn: true });
    } catch (error) {
      if (!(error instanceof AppError && error.code === 'conflict') || Date.now() > deadline) throw error;
      await sleep(200);
    }
  }
  return undefined;
}

function checkUrl(text: string): string {
  const url = URL.parse(text);
  if (!url || !['http:', 'https:'].includes(url.protocol))
    throw new AppError('invalid_input', '--url must start with http:// or https://');
  if (url.username || url.password)
    throw new AppError('invalid_input', '--url takes no credentials; give an API key in FALIRO_API_KEY');
  return url.origin + url.pathname.replace(/\/+$/, '');
}

export const authorization = (key: string | undefined): Record<string, string> =>
  key ? { authorization: `Bearer ${key}` } : {};

export function connect(base: string, key: string | undefined, socketPath: string | undefined): Client {
  // A call may run long, as when it copies a repository.
  const dispatcher = new Agent({
    headersTimeout: 0,
    bodyTimeout: 0,
    connect: socketPath ? { socketPath } : {},
  });
  const headers = { 'content-type': 'application/json', ...authorization(key) };
  return {
    base,
    key,
    socketPath,
    async post(path, body) {
      const response = await request(base + path, {
        method: 'POST',
        headers,
        body: JSON.stringify(body),
        dispatcher,
      }).catch((error: unknown) => {
        throw new AppError(
          'unavailable',
          `cannot reach ${socketPath ?? base}: ${systemErrorCode(error) ?? String(error)}`,
        );
      });
      const reply: unknown = await response.body.json().catch(() => undefined);
      if (isObject(reply)) return reply;
      throw new AppError(
        'unavailable',
        `${base}${path} answered with status ${response.statusCode} and no JSON`,
      );
    },
  };
}

export async function callRpc(client: Client, method: string, params: unknown): Promise<unknown> {
  return resultOf(await client.post('/_admin/rpc', { jsonrpc: '2.0', id: 1, method, params }));
}

export function callMethod<M extends Method>(
  client: Client,
  method: M,
  params: ParamsOf<M>,
): Promise<ResultOf<M>> {
  return callRpc(client, method.name, params) as Promise<ResultOf<M>>;
}
