import assert from 'node:assert/strict';
import { setMaxListeners } from 'node:events';
import { renameSync } from 'node:fs';
import type { TestContext } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { seededRandom } from '../../faults/mixed-load.ts';
import { familyOf, kill } from '../../faults/processes.ts';
import { until } from '../../support/fixtures.ts';
import { startCluster, type TestCluster, type TestNode } from '../support.ts';
import { startLoads } from './load.ts';

const LEASE_MS = 3000;
/** A node with a new disk fetches everything, and that grows with each fault. */
const JOINING_MS = 300_000;

interface Scene {
  cluster: TestCluster;
  leader: TestNode;
  follower: TestNode;
  /** Lasts past the lease. */
  outlast: () => Promise<void>;
  /** Lasts from nothing to past the lease. */
  awhile: () => Promise<void>;
}

/** Each has mended what it broke when it resolves. */
const FAULTS: Record<string, (scene: Scene) => Promise<unknown>> = {
  'kill the leader': ({ leader, awhile }) =>
    leader
      .kill()
      .then(awhile)
      .then(() => leader.start()),
  async "wipe the leader's disk"({ cluster, leader, awhile }) {
    await leader.kill();
    leader.wipe(cluster.keyFile);
    await awhile();
    await leader.start();
  },
  async 'pause the leader'({ leader, outlast }) {
    const family = familyOf(leader.daemon.pid);
    kill(family, 'SIGSTOP');
    await outlast().finally(() => kill(family, 'SIGCONT'));
  },
  'cut the leader off': ({ leader, outlast }) => outlast().finally(leader.cutOff()),
  'restart PostgreSQL': ({ cluster: { database }, awhile }) =>
    database.stop().then(awhile).then(database.start),
  "lose PostgreSQL's answers": ({ leader, outlast }) => outlast().finally(leader.deafen()),
  'kill a follower': ({ follower, awhile }) =>
    follower
      .kill()
      .then(awhile)
      .then(() => follower.start()),
  async 'take the objects away'({ cluster: { objects }, awhile }) {
    renameSync(objects.path, `${objects.path}.away`);
    await awhile();
    renameSync(`${objects.path}.away`, objects.path);
  },
};

/** Goes through all faults in rounds, each in an order of its own, while clients write and read through every node. */
export async function runTrial(t: TestContext, seed: string, count: number) {
  const settings = {
    cluster_lease: LEASE_MS / 1000,
    cluster_snapshot_interval: '10s',
    outbound_allow: '127.0.0.2',
  };
  const cluster = await startCluster(3, { settings });
  const loads = await startLoads(cluster.nodes[0]);
  const ending = new AbortController();
  setMaxListeners(0, ending.signal);
  const failures = new Map<string, number>();
  const applied: string[] = [];
  let [turns, longestWait] = [0, 0];

  function tally(text: string) {
    const kind = text.replaceAll(/http:\S+|faliro-test-\w+|[\da-f]{7,}|\d+/g, '…');
    failures.set(kind, (failures.get(kind) ?? 0) + 1);
  }

  const errorsLogged = () =>
    cluster.errors().map(({ msg, reason, error }) => `${msg}: ${reason ?? error?.stack}`);
  async function keepDoing(name: string, pauseMs: number, work: (node: TestNode) => Promise<unknown>) {
    const random = seededRandom(`${seed} ${name}`);
    while (!ending.signal.aborted) {
      await work(cluster.nodes[Math.floor(random() * 3)]).catch(({ message }: Error) =>
        tally(message.trim().split('\n').at(-1)!),
      );
      await sleep(20 + random() * pauseMs, undefined, ending).catch(() => {});
    }
  }
  const clients = loads.flatMap((load) => [
    keepDoing(load.history.name, 500, (node) => load.history.read(node.url, () => load.list(node))),
    ...Array.from({ length: load.writers }, (_, at) =>
      keepDoing(`${load.history.name} ${at}`, load.pauseMs, (node) => load.write(node, ++turns)),
    ),
  ]);

  try {
    const random = seededRandom(seed);
    const outlast = () => sleep(LEASE_MS * (1.3 + random()));
    const awhile = () => sleep(LEASE_MS * 1.6 * random());
    for (let done = 0, round: string[] = []; done < count; done++) {
      if (round.length === 0) round = Object.keys(FAULTS);
      const [name] = round.splice(Math.floor(random() * round.length), 1);
      const began = performance.now();
      const { leader, followers } = await cluster.settle({ mayLag: true, timeoutMs: JOINING_MS });
      longestWait = Math.max(longestWait, performance.now() - began);
      await sleep(random() * 1000);
      applied.push(name);
      await FAULTS[name]({ cluster, leader, follower: followers[0], outlast, awhile });
      const before = loads.slice(0, 2).map(({ history }) => history.writes);
      await until(
        () => before.every((writes, at) => loads[at].history.writes > writes),
        `pushes after: ${name}`,
      );
      for (const { history } of loads) assert.deepEqual(history.violations, [], `fault ${done + 1}: ${name}`);
    }
  } catch (error) {
    t.diagnostic(`after: ${applied.slice(-4).join(', ')} (fault ${applied.length})`);
    for (const { url, daemon } of cluster.nodes)
      t.diagnostic(`${url}\n${daemon.output.stderr.split('\n').slice(-15).join('\n')}`);
    throw error;
  } finally {
    ending.abort();
    await Promise.all(clients);
    for (const text of new Set(errorsLogged())) t.diagnostic(`logged: ${text}`);
    for (const [kind, times] of failures) t.diagnostic(`${times} × ${kind}`);
  }

  // No fault is the client's: git would forget a password that is refused.
  assert.doesNotMatch([...failures.keys()].join('\n'), /auth|Username|not found|no repository|internal/i);

  // A node that has nothing but the log and the objects must agree too.
  await cluster.addNode();
  await cluster.settle({ timeoutMs: JOINING_MS });
  await cluster.assertAlike();
  for (const { history, list } of loads) {
    for (const node of [...cluster.nodes, ...cluster.nodes]) await history.read(node.url, () => list(node));
    history.assertSound();
    assert.ok(history.writes > 0, history.name);
    t.diagnostic(`${history.name}: ${history.writes} writes acknowledged, ${history.reads} reads checked`);
  }
  const epochs = cluster
    .log()
    .flatMap(({ msg, epoch }) => (msg === 'this node leads the cluster' ? [epoch] : []));
  assert.deepEqual(epochs, [...new Set(epochs)], 'each epoch has one leader');
  t.diagnostic(
    `${count} faults, ${epochs.length} terms; all nodes were ready within ${Math.ceil(longestWait / 1000)} s`,
  );
  // Each would be mailed to the administrators.
  assert.deepEqual(errorsLogged(), []);
}
