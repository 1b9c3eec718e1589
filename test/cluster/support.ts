import assert from 'node:assert/strict';
import { hash, randomBytes } from 'node:crypto';
import { copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { lstat, readdir, readFile, readlink } from 'node:fs/promises';
import { join } from 'node:path';
import { familyOf, kill } from '../faults/processes.ts';
import { clientOf } from '../daemon/features/changing/ssh/support.ts';
import { admin, clientAt, type Daemon, faliro, startDaemon, variablesFor } from '../support/daemon.ts';
import { tempFolder, until } from '../support/fixtures.ts';
import { startRelay } from '../support/relay.ts';
import { attempt, git, hg, tryGit, tryHg } from '../support/run.ts';
import { folderObjects, newHost, startDatabase, type TestDatabase } from './servers.ts';

/** What each node keeps for itself, what is there only for a moment, and what hg leaves after a refusal. */
const NOT_COPIED =
  /(^|\/)(\.faliro-|w?cache(\/|$)|undo|journal\.|w?lock$|faliro-lock-owner|tmp_|branch$|dirstate)/;

let sharedDatabase: Promise<TestDatabase> | undefined;

/** One machine. `daemon` is the process that runs on it, or ran last. */
async function makeNode(database: TestDatabase, name: string, chosen, env) {
  const [host, dataDir] = [newHost(), join(tempFolder(), 'data')];
  const link = await startRelay({ url: database.urlOf(name) });
  const linkPort = new URL(link.through('http://127.0.0.1')).port;
  const address = `${chosen.tls_certificate ? 'https' : 'http'}://${host}:5000`;
  const own = { host, port: 5000, ...chosen };
  const settings = {
    cluster_url: database.urlOf(name, `127.0.0.1:${linkPort}`),
    cluster_address: address,
    ...own,
  };
  const node = {
    ...clientAt(address),
    host,
    dataDir,
    settings,
    isUp: false,
    daemon: undefined as unknown as Daemon,
    /** All that have run on it. */
    daemons: [] as Daemon[],
    repoPath: (repo: string) => join(dataDir, 'repos', repo),
    async start(more = {}, program = faliro) {
      node.daemon = await startDaemon({ ...settings, ...more }, { dataDir, env, program });
      node.daemons.push(node.daemon);
      node.isUp = true;
      return node;
    },
    /** Without the cluster. */
    startAlone: () => startDaemon(own, { dataDir, env }),
    async stop() {
      node.isUp = false;
      assert.equal(await node.daemon.stop(), 0, node.daemon.output.stderr);
    },
    /** With all its children, as when the machine fails. */
    async kill() {
      node.isUp = false;
      kill(familyOf(node.daemon.pid));
      await node.daemon.stop('SIGKILL');
    },
    /** Leaves an empty data folder with this key. */
    wipe(keyFile: string) {
      const key = readFileSync(keyFile);
      rmSync(dataDir, { recursive: true, force: true });
      mkdirSync(dataDir);
      writeFileSync(join(dataDir, 'instance.key'), key, { mode: 0o600 });
    },
    /** Its packets to PostgreSQL go nowhere. Returns what mends that, after which those that waited arrive late. */
    cutOff: () => link.up.stallAfter(0).release,
    /** Loses only PostgreSQL's answers. */
    deafen: () => link.down.stallAfter(0).release,
    command: (args: string[], more = {}) =>
      attempt(process.execPath, [faliro, ...args, '--data', dataDir], {
        env: { ...variablesFor({ ...settings, ...more }), ...env },
      }),
  };
  return node;
}

export type TestNode = Awaited<ReturnType<typeof makeNode>>;

/**
 * Starts a cluster, whose first node leads. `fill` gets that node's daemon while it is still on its own. Clusters of one
 * test file share a PostgreSQL.
 */
export async function startCluster(
  count: number,
  {
    settings = {},
    objects = folderObjects() as any,
    fill = async (_daemon: Daemon): Promise<unknown> => undefined,
  } = {},
) {
  const database = await (sharedDatabase ??= startDatabase());
  const name = `site_${randomBytes(4).toString('hex')}`;
  await database.query(`CREATE DATABASE ${name}`);
  const newNode = (more = {}, variables = {}) =>
    makeNode(database, name, { ...objects.settings, ...settings, ...more }, { ...objects.env, ...variables });

  const first = await newNode();
  const alone = await first.startAlone();
  await fill(alone);
  await alone.stop();
  const init = await first.command(['cluster', 'init']);
  assert.equal(init.code, 0, init.output);
  const keyFile = join(tempFolder(), 'instance.key');
  copyFileSync(join(first.dataDir, 'instance.key'), keyFile);

  const nodes = [await first.start()];
  const up = () => nodes.filter(({ isUp }) => isUp);
  const cluster = {
    nodes,
    database,
    objects,
    keyFile,
    newNode,
    initOutput: init.stdout,
    query: (sql: string) => database.query(sql, name),
    async addNode() {
      const node = await newNode();
      node.wipe(keyFile);
      nodes.push(node);
      return node.start();
    },
    /** Waits until there is a leader, and the nodes that are up hold all of the log. */
    settle: ({ mayLag = false, timeoutMs = 60_000 } = {}) =>
      until(
        async () => {
          const status = await up()[0]
            .rpc('cluster.status')
            .catch(() => undefined);
          const leader = up().find(({ url }) => url === status?.leader);
          const isCurrent = ({ url }) =>
            status.nodes.some(
              ({ address, state, behind }) =>
                address === url && state === 'ready' && (mayLag || behind === 0),
            );
          return (
            leader && up().every(isCurrent) && { leader, followers: up().filter((node) => node !== leader) }
          );
        },
        'the cluster to settle',
        timeoutMs,
      ) as Promise<{ leader: TestNode; followers: TestNode[] }>,
    /** Every node holds the same files, and git and hg find them sound. */
    async assertAlike() {
      let all: object[] = [];
      const areAlike = async () => {
        await cluster.settle();
        all = await Promise.all(up().map(({ dataDir }) => filesIn(join(dataDir, 'repos'))));
        return all.every((files) => JSON.stringify(files) === JSON.stringify(all[0]));
      };
      // Upkeep may be at work on the leader.
      await until(areAlike, 'the same files', 15_000).catch(() => {});
      for (const files of all) {
        const paths = Object.keys({ ...files, ...all[0] }).filter((path) => files[path] !== all[0][path]);
        assert.deepEqual(
          paths.map((path) => `${path}: ${all[0][path]} or ${files[path]}`),
          [],
        );
      }
      for (const node of up()) assert.match((await node.command(['check'])).output, /^No problem/, node.url);
    },
    log: () => nodes.flatMap(({ daemons }) => daemons.flatMap((daemon) => daemon.log())),
    errors: () => cluster.log().filter(({ level }) => level === 'error'),
  };
  await Promise.all(Array.from({ length: count - 1 }, () => cluster.addNode()));
  return cluster;
}

export type TestCluster = Awaited<ReturnType<typeof startCluster>>;

/** Never blocks for long: this process carries the nodes' connections to PostgreSQL. */
async function filesIn(root: string, folder = '', files: Record<string, string> = {}) {
  for (const name of (await readdir(join(root, folder)).catch((): string[] => [])).sort()) {
    const [path, whole] = [join(folder, name), join(root, folder, name)];
    if (NOT_COPIED.test(path)) continue;
    try {
      const stats = await lstat(whole);
      if (stats.isDirectory()) await filesIn(root, path, files);
      else
        files[path] =
          `${stats.mode.toString(8)} ${stats.isFile() ? hash('sha1', await readFile(whole)) : await readlink(whole)}`;
    } catch {
      files[path] = 'gone';
    }
  }
  return files;
}

/** A working copy, with the same steps for both systems. */
export async function checkoutOf(type: string) {
  const dir = tempFolder();
  const [vcs, tryVcs] = type === 'git' ? [git, tryGit] : [hg, tryHg];
  await (type === 'git' ? git(dir, 'init', '-qb', 'main') : hg(dir, 'init'));
  let count = 0;
  const tryPush = (url: string, ...options: string[]) =>
    tryVcs(dir, 'push', ...options, url, ...(type === 'git' ? ['main'] : []));
  return {
    dir,
    tryPush,
    /** Returns the hash. */
    commit: async (files: Record<string, Buffer | string> = { 'notes.txt': `note ${++count} ${dir}\n` }) => {
      for (const [name, content] of Object.entries(files)) writeFileSync(join(dir, name), content);
      if (type === 'git') await git(dir, 'add', '.');
      await vcs(dir, 'commit', ...(type === 'git' ? [] : ['-A']), '-qm', Object.keys(files)[0]);
      return type === 'git' ? git(dir, 'rev-parse', 'HEAD') : hg(dir, 'log', '-r.', '-T{node}');
    },
    push: async (url: string, ...options: string[]) => {
      const { code, output } = await tryPush(url, ...options);
      assert.equal(code, 0, output);
      return output;
    },
  };
}

/** The head of a new clone. */
export async function clonedHead(type: string, url: string, ...options: string[]) {
  const dir = tempFolder();
  await (type === 'git' ? git : hg)(dir, 'clone', '-q', ...options, url, '.');
  return type === 'git' ? git(dir, 'rev-parse', 'HEAD') : hg(dir, 'log', '-r.', '-T{node}');
}

/** Stock clients with a new key of `user`, for the SSH port of a node or of the balancer. */
export async function sshThrough(node: TestNode, address: string, user = admin) {
  const { server } = await node.rpc('site.getSsh');
  return clientOf({ ...server, address }, node.daemon, user);
}

/** Keeps calling `work` until the result is called, which resolves with the number of calls, or rejects as one did. */
export function keepCalling(work: (turn: number) => Promise<unknown>) {
  let [turns, isOver] = [0, false];
  const loop = (async () => {
    while (!isOver) await work(++turns);
    return turns;
  })();
  loop.catch(() => {});
  return () => ((isOver = true), loop);
}
