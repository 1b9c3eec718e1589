import type { Settings } from '../../schemas/settings/index.ts';
import { type Background, inBackground } from '../base/background/scheduler.ts';
import { HttpServer, type Route } from '../base/http/http-server.ts';
import { MethodTable } from '../base/rpc/method-table.ts';
import { rpcRoute } from '../base/rpc/rpc-route.ts';
import type { Log } from '../base/system/log.ts';
import { watchLoad } from '../base/system/low-priority.ts';
import { kallitheaApiRoute } from '../compat/kallithea/api-route.ts';
import { FileLocks } from '../features/changing/file-locks/file-locks.ts';
import { openPolicy } from '../features/changing/policy/open.ts';
import { UploadRecords } from '../features/changing/uploads/records.ts';
import { openNotifications } from '../features/events/notifications/open.ts';
import type { Cluster } from '../features/cluster/cluster.ts';
import type { Feature } from '../features/feature.ts';
import { openSessions } from '../features/managing/sign-in/open.ts';
import { Histories } from '../features/reading/browse/histories.ts';
import { goImportRoute } from '../features/reading/raw/go-import.ts';
import { rawRoute } from '../features/reading/raw/raw-route.ts';
import { openText } from '../features/reading/text/text-service.ts';
import { underPrefix } from '../features/reading/ui/prefix.ts';
import { uiRoute } from '../features/reading/ui/ui-route.ts';
import { reviewedFinder } from '../features/team/review/kept-history.ts';
import { Reviews } from '../features/team/review/records.ts';
import type { Caller } from '../model/accounts/caller.ts';
import { type FirstStart, setUpFirstUsers, watchFirstPassword } from '../model/accounts/first-start.ts';
import { Backends } from '../vcs/contract/backends.ts';
import { Pushes } from '../vcs/pushes/pushes.ts';
import { wireRoute } from '../vcs/requests/wire-route.ts';
import { type Defer, openBase } from './base.ts';
import { openFeatures } from './features.ts';
import { buildModel } from './model.ts';
import { openVcs } from './vcs.ts';
import { openWayIn } from './way-in.ts';
import { Statuses } from '../features/team/statuses/records.ts';
import { requestRulesOf } from '../features/team/review/request-rules.ts';

interface DaemonOptions {
  env: NodeJS.ProcessEnv;
  isStandIn?: boolean;
}

export interface Daemon {
  /** Where it answers commands. */
  socketPath: string;
  firstStart: FirstStart | undefined;
  backends: Backends;
  pushes: Pushes;
  cluster: Cluster | undefined;
  /** Opens the port and starts the jobs. Until then only the control socket answers. */
  serve(): ReturnType<HttpServer['listen']>;
  /** For a command that stands in for a stopped daemon, and opens no port. */
  startJobs(): Promise<void>;
  /** Refuses new pushes, and waits up to `shutdown_timeout` for running pushes and requests. */
  drain(): Promise<void>;
  /** Cancels whatever still runs, and lets go of the data folder. */
  close(): Promise<void>;
}

export async function openDaemon(settings: Settings, log: Log, options: DaemonOptions): Promise<Daemon> {
  const cleanUps: (() => unknown)[] = [];
  const close = async (): Promise<void> => {
    for (let cleanUp = cleanUps.pop(); cleanUp; cleanUp = cleanUps.pop()) await cleanUp();
  };
  try {
    return { ...(await assemble(settings, log, options, (cleanUp) => cleanUps.push(cleanUp))), close };
  } catch (error) {
    await close();
    throw error;
  }
}

/** The one place that builds the parts and hands each what it needs. They close in reverse order. */
async function assemble(
  settings: Settings,
  log: Log,
  { env, isStandIn = false }: DaemonOptions,
  defer: Defer,
): Promise<Omit<Daemon, 'close'>> {
  const base = await openBase(settings, log, defer);
  const model = buildModel(base);
  const vcs = await openVcs({ ...base, ...model }, defer);
  const { folder, store, jobs, traffic, siteUrl } = base;
  const { access, authenticator } = model;
  const { backends } = vcs;
  const clustering = base.clusterLinks && (await import('./cluster.ts'));
  const cluster = clustering?.openCluster({ ...base, ...model, ...vcs }, isStandIn);
  defer(() => cluster?.close());
  defer(() => jobs.stop());
  const storage = { ...base, ...model, ...vcs, cluster };
  const text = openText(storage, (name) => model.users.find(name) !== undefined);
  defer(() => text.close());

  const firstStart = await setUpFirstUsers(storage, env, folder.firstPasswordFile);
  await watchFirstPassword(storage, folder.firstPasswordFile);
  const [reviews, uploads] = [new Reviews(store), new UploadRecords(store)];
  const [statuses, fileLocks] = [new Statuses(storage), new FileLocks(storage)];
  const rules = openPolicy(storage, {
    checks: statuses,
    fileLocks,
    reservedIn: (repoId) => uploads.reservedIn(repoId),
    pullRequestsOf: (repoId) => requestRulesOf(reviews, repoId),
  });
  const { watching, recovery, ...wayIn } = openWayIn(storage, rules.policy);
  const { pushes, repoRequests } = wayIn;
  const lower = { ...storage, ...wayIn };

  const notifications = await openNotifications(lower);
  const sessions = openSessions(lower);
  const features: Feature[] = [];
  function add(feature: Feature): void {
    features.push(feature);
    defer(() => Promise.all([feature.close?.(), feature.background?.stop()]));
  }
  [sessions, notifications, rules, watching].forEach(add);

  // For jobs, which start only once the table is complete.
  const callMethod: MethodTable<Caller>['call'] = (...call) => table.call(...call);
  const histories = new Histories(lower, vcs.readers);
  const parts = { ...lower, text, histories, identify: sessions.identify, callMethod };
  for await (const feature of openFeatures(parts, { reviews, statuses, uploads, fileLocks })) add(feature);
  const table: MethodTable<Caller> = new MethodTable(
    features.flatMap(({ methods }) => methods),
    access,
    () => store.requireLeader(),
  );

  /** Finishes or undoes what a crash interrupted. No write may come before it. */
  async function recover(): Promise<void> {
    for (const part of [model.layout, model.creator, rules, recovery]) await part.recover();
  }
  if (!cluster) await recover();

  const asLocalAdmin = (): Caller => authenticator.localAdmin();
  const prefixed = (routes: Route[]): Route[] =>
    routes.map((route) => underPrefix(settings.url_prefix, route));
  const routes = {
    web: prefixed([
      rpcRoute(table, sessions.identify, settings, log),
      notifications.route(table, sessions.identify, 'web'),
      kallitheaApiRoute(parts, table, (key, address) => authenticator.fromKey(key, address)),
      ...features.flatMap((feature) => [...(feature.routes ?? []), ...(feature.routesOver?.(table) ?? [])]),
      wireRoute(parts, repoRequests),
      goImportRoute(parts, sessions.identify),
      rawRoute({ ...parts, findReviewed: reviewedFinder(parts, reviews) }, sessions.identify),
      await uiRoute(settings),
    ]),
    control: [
      rpcRoute(table, asLocalAdmin, settings, log),
      notifications.route(table, asLocalAdmin, 'control'),
      kallitheaApiRoute(parts, table, asLocalAdmin),
    ],
    peers: features.flatMap((feature) => feature.peerRoutes ?? []),
  };
  const served = cluster ? clustering!.behindFront(cluster, base, routes) : routes;
  const nodeRoutes = prefixed(features.flatMap((feature) => feature.nodeRoutes ?? []));
  const web = new HttpServer([...nodeRoutes, ...served.web], settings, log, traffic);
  const control = new HttpServer(served.control, settings, log);
  defer(() => Promise.all([pushes.close(), web.close(), control.close()]));
  defer(() => cluster?.node.leave());
  const socketPath = isStandIn ? folder.standInSocket : folder.controlSocket;
  await control.listenLocally(socketPath);

  function startWork(others: Background[]): Promise<void> | void {
    const background = inBackground(
      { start: () => jobs.start(watchLoad()), stop: () => jobs.stop() },
      ...others,
    );
    return cluster ? cluster.start(clustering!.dutiesOf(lower, recover, background)) : background.start();
  }

  return {
    socketPath,
    firstStart,
    backends,
    pushes,
    cluster,
    startJobs: async () => startWork([]),
    async serve() {
      const listening = await web.listen();
      siteUrl.listensAt(listening.url);
      for (const feature of features) await feature.start?.();
      await startWork(features.flatMap(({ background }) => background ?? []));
      return listening;
    },
    async drain() {
      const deadline = Date.now() + settings.shutdown_timeout;
      await cluster?.withdraw();
      // The port stays open meanwhile, so that a new push is told why it is refused.
      await pushes.drain(Math.max(0, deadline - Date.now()));
      await Promise.all([web, control, ...features].map(async (part) => part.drain?.(deadline - Date.now())));
    },
  };
}
