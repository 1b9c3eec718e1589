import type { Settings } from '../schemas/settings/index.ts';
import { Access } from './access/access.ts';
import { defaultsMethods } from './access/defaults-methods.ts';
import { AccessDefaults } from './access/defaults.ts';
import { grantMethods } from './access/grant-methods.ts';
import { guardedObjects } from './access/guarded-objects.ts';
import { ApiKeys } from './accounts/api-keys.ts';
import { Authenticator, type Caller } from './accounts/authenticator.ts';
import { type FirstStart, setUpFirstUsers } from './accounts/first-start.ts';
import { keyMethods } from './accounts/key-methods.ts';
import { Passwords } from './accounts/passwords.ts';
import { SignInThrottle } from './accounts/sign-in-throttle.ts';
import { userGroupMethods } from './accounts/user-group-methods.ts';
import { UserGroups } from './accounts/user-groups.ts';
import { userMethods } from './accounts/user-methods.ts';
import { Users } from './accounts/users.ts';
import type { Browsing } from './browse/browsing.ts';
import { Histories } from './browse/histories.ts';
import { openChores } from './chores/open.ts';
import type { Core } from './core.ts';
import type { Feature } from './feature.ts';
import { openFeatures } from './features.ts';
import { openGit } from './git/backend.ts';
import { openGitHistory } from './git/browse/reader.ts';
import { openMercurial } from './hg/backend.ts';
import { openMercurialHistory } from './hg/browse/reader.ts';
import { HttpServer } from './http/http-server.ts';
import { SiteUrl } from './http/site-url.ts';
import { Traffic } from './http/traffic.ts';
import { JobQueue } from './jobs/job-queue.ts';
import { jobMethods } from './jobs/methods.ts';
import { journalMethods } from './journal/methods.ts';
import { kallitheaApiRoute } from './kallithea/api-route.ts';
import { openNotifications } from './notifications/open.ts';
import { PushLedger } from './push/ledger.ts';
import { MemoryBudget } from './push/memory-budget.ts';
import { pushMethods } from './push/methods.ts';
import { Pushes } from './push/pushes.ts';
import { receiptMethods } from './push/receipts.ts';
import { rawRoute } from './raw/raw-route.ts';
import { Catalog } from './repos/catalog.ts';
import { RepoCreator } from './repos/creator.ts';
import { repoGroupMethods } from './repos/group-methods.ts';
import { Holds } from './repos/holds.ts';
import { Layout } from './repos/layout.ts';
import { repoSubject } from './repos/records.ts';
import { Renamer } from './repos/renamer.ts';
import { repoMethods } from './repos/repo-methods.ts';
import { Tips } from './repos/tips.ts';
import { trashMethods } from './repos/trash-methods.ts';
import { Trash } from './repos/trash.ts';
import { MethodTable } from './rpc/method-table.ts';
import { rpcRoute } from './rpc/rpc-route.ts';
import { openSessions } from './sessions/open.ts';
import { ChainSettings } from './sign-in/chain-settings.ts';
import { SignInChain } from './sign-in/chain.ts';
import { SecondFactors } from './sign-in/second-factors.ts';
import { siteMethods } from './site/methods.ts';
import { SiteSettings } from './site/site-settings.ts';
import { DataFolder } from './store/data-folder.ts';
import { upgradeStore } from './store/format.ts';
import { InstanceKey } from './store/instance-key.ts';
import { Store, THE_SERVER } from './store/store.ts';
import { makeFolder } from './system/files.ts';
import type { Log } from './system/log.ts';
import { openText } from './text/text-service.ts';
import { addressMethods } from './ui/addresses.ts';
import { underPrefix } from './ui/prefix.ts';
import { uiRoute } from './ui/ui-route.ts';
import type { BackendParts } from './vcs/backend.ts';
import { Backends } from './vcs/backends.ts';
import { Visits } from './vcs/visits.ts';
import { wireRoute } from './vcs/wire-route.ts';

export interface Daemon {
  firstStart: FirstStart | undefined;
  backends: Backends;
  pushes: Pushes;
  /** Opens the port and starts the jobs. Until then only the control socket answers. */
  serve(): ReturnType<HttpServer['listen']>;
  /** For a command that stands in for a stopped daemon, and opens no port. */
  startJobs(): void;
  /** Refuses new pushes, and waits up to `shutdown_timeout` for running pushes and requests. */
  drain(): Promise<void>;
  /** Cancels whatever still runs, and lets go of the data folder. */
  close(): Promise<void>;
}

type Defer = (cleanUp: () => unknown) => void;

export async function openDaemon(settings: Settings, log: Log, env: NodeJS.ProcessEnv): Promise<Daemon> {
  const cleanUps: (() => unknown)[] = [];
  const close = async (): Promise<void> => {
    for (let cleanUp = cleanUps.pop(); cleanUp; cleanUp = cleanUps.pop()) await cleanUp();
  };
  try {
    return { ...(await assemble(settings, log, env, (cleanUp) => cleanUps.push(cleanUp))), close };
  } catch (error) {
    await close();
    throw error;
  }
}

/** The one place that builds the parts and hands each what it needs. They close in reverse order. */
async function assemble(
  settings: Settings,
  log: Log,
  env: NodeJS.ProcessEnv,
  defer: Defer,
): Promise<Omit<Daemon, 'close'>> {
  const folder = new DataFolder(settings.data_dir);
  const { scratchDir } = folder;
  await folder.prepare();
  await makeFolder(settings.repos_dir);
  const store = new Store(folder.storeDir);
  defer(() => store.close());
  defer(await folder.own(store));
  await upgradeStore(store);
  const instanceKey = await InstanceKey.open(folder.keyFile, store);
  const jobs = new JobQueue(store, log);
  const chores = await openChores(settings, log, scratchDir);
  defer(() => chores.close());

  const site = new SiteSettings(store, settings);
  const defaults = new AccessDefaults(store);
  const users = new Users(store);
  const userGroups = new UserGroups(store);
  const apiKeys = new ApiKeys(store, instanceKey);
  const passwords = new Passwords();
  const throttle = new SignInThrottle(settings);
  const chainSettings = new ChainSettings(store, settings, instanceKey);
  const accounts = { log, users, userGroups, apiKeys, passwords, defaults };
  const chain = new SignInChain({ ...accounts, settings, store, chainSettings });
  const secondFactors = new SecondFactors(store, instanceKey, users);
  const authenticator = new Authenticator({ ...accounts, throttle, chain, secondFactors });
  const catalog = new Catalog(store, defaults, settings.repos_dir);
  const guarded = guardedObjects(catalog, userGroups);
  const access = new Access({ users, userGroups, catalog, guarded, defaults, site });
  const layout = new Layout(store, catalog);
  const holds = new Holds(catalog);
  const creator = new RepoCreator({ store, catalog, layout, defaults, site });
  const renamer = new Renamer({ store, catalog, layout, holds });
  const trash = new Trash({ catalog, layout, holds, renamer });

  const backendParts: BackendParts = {
    settings,
    log,
    jobs,
    chores,
    scratchDir,
    locateRepo(id) {
      const repo = catalog.findRepo(id);
      return repo && catalog.pathOf(repo);
    },
    raiseAlarm(id, message) {
      const subject = repoSubject(catalog.requireRepo(id));
      log.error({ repo: subject.name, alarm: message }, 'repository alarm');
      return store.commit(THE_SERVER, (transaction) =>
        transaction.record('repo.alarm', subject, { message }),
      );
    },
  };
  const backends = await Backends.open({ git: openGit, hg: openMercurial }, backendParts);
  defer(() => backends.close());
  const readers = { git: openGitHistory(backendParts), hg: openMercurialHistory(backendParts) };
  defer(() => Promise.all([readers.git.close(), readers.hg.close()]));
  defer(() => jobs.stop());
  const tips = new Tips(store, catalog, backends, log);
  const ledger = new PushLedger(store, catalog);
  const budget = new MemoryBudget(settings.push_memory);
  const pushes = new Pushes({ settings, log, scratchDir, ledger, holds, budget });
  const core: Core = {
    settings,
    log,
    store,
    instanceKey,
    jobs,
    chores,
    site,
    siteUrl: new SiteUrl(settings),
    users,
    userGroups,
    apiKeys,
    passwords,
    chainSettings,
    chain,
    secondFactors,
    authenticator,
    defaults,
    guarded,
    access,
    catalog,
    layout,
    holds,
    creator,
    renamer,
    trash,
    tips,
    backends,
    pushes,
  };
  const browsing: Browsing = { ...core, histories: new Histories(core, readers), text: openText(core) };
  defer(() => browsing.text.close());
  const visits = new Visits(catalog, access, pushes);

  const firstStart = await setUpFirstUsers(core, env, folder.firstPasswordFile);
  await layout.recover();
  await creator.recover();
  await ledger.recover(backends, log);

  const traffic = new Traffic();
  const notifications = openNotifications(core);
  const sessions = openSessions(core);
  const features: Feature[] = [sessions, notifications];
  for (const feature of features) defer(() => feature.close?.());
  for await (const feature of openFeatures({
    ...browsing,
    folder,
    visits,
    traffic,
    budget,
    identify: sessions.identify,
  })) {
    features.push(feature);
    defer(() => feature.close?.());
  }

  const table = new MethodTable(
    [
      ...userMethods(core),
      ...keyMethods(core),
      ...userGroupMethods(core),
      ...grantMethods(core),
      ...defaultsMethods(core),
      ...repoGroupMethods(core),
      ...repoMethods(core),
      ...trashMethods(core),
      ...siteMethods(core),
      ...jobMethods(jobs),
      ...journalMethods(core),
      ...addressMethods(core),
      ...pushMethods(core),
      ...receiptMethods(core),
      ...features.flatMap(({ methods }) => methods),
    ],
    access,
  );
  const asLocalAdmin = (): Caller => authenticator.localAdmin();
  const web = new HttpServer(
    [
      rpcRoute(table, sessions.identify, settings, log),
      notifications.route(table, sessions.identify),
      kallitheaApiRoute(browsing, table, (key, address) => authenticator.fromKey(key, address)),
      ...features.flatMap(({ routes = [] }) => routes),
      wireRoute(core, visits),
      rawRoute(browsing, sessions.identify),
      await uiRoute(settings),
    ].map((route) => underPrefix(settings.url_prefix, route)),
    settings,
    log,
    traffic,
  );
  const control = new HttpServer(
    [
      rpcRoute(table, asLocalAdmin, settings, log),
      notifications.route(table, asLocalAdmin),
      kallitheaApiRoute(browsing, table, asLocalAdmin),
    ],
    settings,
    log,
  );
  defer(() => Promise.all([pushes.cancelAll(), web.close(), control.close()]));
  await control.listenLocally(folder.controlSocket);

  const startJobs = (): void => jobs.start(() => pushes.quiet);
  return {
    firstStart,
    startJobs,
    backends,
    pushes,
    async serve() {
      const listening = await web.listen();
      core.siteUrl.listensAt(listening.url);
      startJobs();
      for (const feature of features) await feature.start?.();
      return listening;
    },
    async drain() {
      const deadline = Date.now() + settings.shutdown_timeout;
      // The port stays open meanwhile, so that a new push is told why it is refused.
      await pushes.drain(settings.shutdown_timeout);
      await Promise.all([web, control, ...features].map(async (part) => part.drain?.(deadline - Date.now())));
    },
  };
}
