import { randomBytes } from 'node:crypto';
import type { AppError } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { HttpServer, type Route } from '../../../base/http/http-server.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import { isSecret } from '../../../base/system/secrets.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { RepoRequests } from '../../../vcs/requests/repo-requests.ts';
import { reworded } from './transfer-runner.ts';

interface Parts {
  settings: Settings;
  log: Log;
  backends: Backends;
}

/**
 * Opens a secret loopback URL at which a program can push to one repository in the caller's name. What a
 * pull brings thus passes the checks, hooks and crash recovery of any other push.
 */
export async function withEntrance(
  { backends, settings, log }: Parts,
  repoRequests: RepoRequests,
  { caller, repo }: { caller: Caller; repo: RepoRecord },
  use: (pushUrl: string) => Promise<void>,
): Promise<void> {
  const path = `/${randomBytes(16).toString('hex')}`;
  let refusal: AppError | undefined;
  const route: Route = async (request) => {
    if (!isSecret(request.path.slice(0, path.length), path)) return undefined;
    const call = await backends.require(repo.type).claim(request);
    try {
      return await call?.serve(repoRequests.open(caller, repo, request.signal, 'push_remote'));
    } catch (error) {
      refusal = explainError(error, log);
      return call?.refuse(refusal);
    }
  };
  const server = new HttpServer(
    [route],
    { ...settings, host: '127.0.0.1', port: 0, http_engine: 'node' },
    log,
  );
  const pushUrl = (await server.listen()).url + path;
  try {
    await use(pushUrl);
  } catch (error) {
    throw refusal ?? reworded(error, (text) => text.replaceAll(pushUrl, repo.name));
  } finally {
    await server.close();
  }
}
