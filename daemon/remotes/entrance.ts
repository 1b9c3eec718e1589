import { randomBytes } from 'node:crypto';
import type { AppError } from '../../schemas/errors.ts';
import type { Caller } from '../accounts/authenticator.ts';
import type { Core } from '../core.ts';
import { HttpServer, type Route } from '../http/http-server.ts';
import type { RepoRecord } from '../repos/records.ts';
import { explainError } from '../system/log.ts';
import { isSecret } from '../system/secrets.ts';
import type { Visits } from '../vcs/visits.ts';
import { reworded } from './workshop.ts';

/**
 * Opens a secret loopback URL at which a program can push to one repository in the caller's name. What a
 * pull brings thus passes the checks, hooks and crash recovery of any other push.
 */
export async function withEntrance(
  { backends, settings, log }: Core,
  visits: Visits,
  { caller, repo }: { caller: Caller; repo: RepoRecord },
  use: (pushUrl: string) => Promise<void>,
): Promise<void> {
  const path = `/${randomBytes(16).toString('hex')}`;
  let refusal: AppError | undefined;
  const route: Route = async (request) => {
    if (!isSecret(request.path.slice(0, path.length), path)) return undefined;
    const call = await backends.require(repo.type).claim(request);
    try {
      return await call?.serve(visits.open(caller, repo, request.signal, 'push_remote'));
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
