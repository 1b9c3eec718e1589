import { Agent, request } from 'undici';
import { AppError, systemErrorCode } from '../../schemas/errors.ts';
import { isObject } from '../rpc/parse-json.ts';
import { answers, DataFolder } from '../store/data-folder.ts';
import { exists } from '../system/files.ts';
import { createLog } from '../system/log.ts';
import { type DataOptions, settingsFrom } from './options.ts';

export interface ClientOptions extends DataOptions {
  url?: string;
  key?: string;
}

export interface Client {
  /** The API key, if the server is a remote one. */
  key: string | undefined;
  post(path: string, body: unknown): Promise<Record<string, unknown>>;
}

/**
 * Reaches the server at `--url`, or else the data folder's daemon through its control socket.
 * If that daemon is stopped, this process stands in for it meanwhile.
 */
export async function withClient<Result>(
  options: ClientOptions,
  use: (client: Client) => Promise<Result>,
): Promise<Result> {
  if (options.url) return use(connect(options.url.replace(/\/+$/, ''), options.key, undefined));

  const settings = settingsFrom(options);
  const folder = new DataFolder(settings.data_dir);
  if (!(await exists(folder.storeDir))) {
    throw new AppError(
      'not_found',
      `${folder.path} holds no Faliro data; name the server with --data, -c or --url`,
    );
  }
  await folder.prepare();
  const client = connect('http://localhost', undefined, folder.controlSocket);
  if (await answers(folder.controlSocket)) return use(client);

  const { openDaemon } = await import('../daemon.ts');
  const daemon = await openDaemon(settings, createLog('error'), process.env);
  try {
    return await use(client);
  } finally {
    await daemon.close();
  }
}

export function connect(base: string, key: string | undefined, socketPath: string | undefined): Client {
  // A call may run long, as when it copies a repository.
  const dispatcher = new Agent({
    headersTimeout: 0,
    bodyTimeout: 0,
    connect: socketPath ? { socketPath } : {},
  });
  const headers = { 'content-type': 'application/json', ...(key && { authorization: `Bearer ${key}` }) };
  return {
    key,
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
  const { result, error } = await client.post('/_admin/rpc', { jsonrpc: '2.0', id: 1, method, params });
  if (isObject(error)) throw new AppError('invalid_input', String(error['message']));
  return result;
}
