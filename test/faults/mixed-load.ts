import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { seededBytes, tempFolder } from '../support/fixtures.ts';
import { git, hg, run } from '../support/run.ts';
import { openSocket } from '../support/socket.ts';
import type { Site } from './site.ts';

/** Numbers from 0 to 1, the same for the same seed. */
export function seededRandom(seed: string) {
  let count = 0;
  return () => createHash('sha256').update(`${seed} ${count++}`).digest().readUInt32BE() / 2 ** 32;
}

/** `act` throws unless its work was acknowledged. `audit` throws if acknowledged work is gone. */
interface Client {
  act(turn: number): Promise<unknown>;
  audit?(): Promise<void>;
}

const pusher =
  (type: string) =>
  async (site: Site, name: string): Promise<Client> => {
    const dir = tempFolder();
    const vcs = type === 'git' ? git : hg;
    await vcs(dir, 'init');
    await site.daemon.createRepo(name, type, { enableDownloads: true });
    let acknowledged = '';
    return {
      async act(turn) {
        writeFileSync(join(dir, `file-${turn % 20}`), seededBytes(name + turn, 20_000));
        await vcs(dir, 'add', '.');
        await vcs(dir, 'commit', '-m', `turn ${turn}`);
        const url = site.daemon.repoUrl(name);
        if (type === 'git') await git(dir, 'push', url, 'HEAD:refs/heads/main', 'HEAD:refs/heads/twin');
        else await hg(dir, 'push', url);
        acknowledged = await (type === 'git'
          ? git(dir, 'rev-parse', 'HEAD')
          : hg(dir, 'log', '-r.', '-T{node}'));
      },
      async audit() {
        const path = site.daemon.repoPath(name);
        if (!acknowledged) return;
        if (type === 'hg')
          return assert.equal(await hg(path, 'log', '-r', acknowledged, '-T{node}'), acknowledged);
        await git(path, 'merge-base', '--is-ancestor', acknowledged, 'main');
        assert.equal(await git(path, 'rev-parse', 'main'), await git(path, 'rev-parse', 'twin'));
      },
    };
  };

const cloner =
  (type: string) =>
  async (site: Site): Promise<Client> => {
    const clone = join(tempFolder(), 'clone');
    return {
      async act() {
        rmSync(clone, { recursive: true, force: true });
        await run(type, ['clone', site.daemon.repoUrl(FIRST[type]), clone]);
      },
    };
  };

const reader = async (site: Site): Promise<Client> => ({
  async act(turn) {
    const repo = Object.values(FIRST)[turn % 2];
    const { tip } = await site.rpc('repo.get', { repo });
    await site.rpc('changeset.get', { repo, rev: tip.id });
    await site.rpc('search.query', { query: 'turn' });
    await site.rpc('journal.list', { repo });
    const archive = await fetch(`${site.daemon.url}/${repo}/archive/${tip.id}.tar.gz`);
    assert.equal(archive.status, 200);
    // Every other reader walks away.
    await (turn % 4 < 2 ? archive.arrayBuffer() : archive.body!.cancel());
  },
});

const watcher = async (site: Site): Promise<Client> => ({
  async act() {
    const socket = await openSocket(site.daemon);
    await socket.call('events.subscribe', { pushes: true });
    await sleep(500);
    socket.socket.close();
  },
});

const manager = async (site: Site, name: string): Promise<Client> => {
  /** What was last acknowledged of the fork, and what was asked for since. */
  let possible = [''];
  async function become(next: string, method: string, params: object) {
    possible.push(next);
    const result = await site.rpc(method, params);
    possible = [next];
    return result;
  }
  const current = async () =>
    (await site.rpc('repo.list', { limit: 100 })).items.filter((repo) => repo.name.startsWith(`${name}-`));
  return {
    async act(turn) {
      const [fork] = await current();
      const origin = Object.values(FIRST)[turn % 2];
      if (!fork) await become(`${name}-new`, 'repo.fork', { repo: origin, name: `${name}-new` });
      else if (fork.name.endsWith('new'))
        await become(`${name}-old`, 'repo.rename', { repo: fork.id, name: `${name}-old` });
      else {
        await become('', 'repo.delete', { repo: fork.id });
        await site.rpc('repo.purge', { id: fork.id });
      }
    },
    async audit() {
      const names = (await current()).map((repo) => repo.name).join();
      assert.ok(possible.includes(names), `${names} is none of ${possible.join(', ')}`);
    },
  };
};

const commenter = async (site: Site): Promise<Client> => {
  const acknowledged: number[] = [];
  const place = { repo: FIRST.git, rev: (await site.rpc('repo.get', { repo: FIRST.git })).tip.id };
  return {
    act: async (turn) =>
      acknowledged.push((await site.rpc('comment.create', { ...place, text: `${turn}` })).id),
    async audit() {
      const stored = new Set<number>();
      for (let after; after !== null;) {
        const page = await site.rpc('comment.list', { ...place, after });
        for (const { id } of page.items) stored.add(id);
        after = page.next;
      }
      assert.deepEqual(
        acknowledged.filter((id) => !stored.has(id)),
        [],
      );
    },
  };
};

const KINDS = [pusher('git'), pusher('hg'), cloner('git'), reader, manager, commenter, cloner('hg'), watcher];
/** The repositories of the first two clients, which the others read. */
const FIRST = { git: 'client-0', hg: 'client-1' };

/** Clients of every kind, each of which has succeeded once. */
export async function mixedClients(site: Site, count: number) {
  const clients: Client[] = [];
  for (let index = 0; index < count; index++) {
    clients.push(await KINDS[index % KINDS.length](site, `client-${index}`));
    await clients[index].act(0);
  }
  const random = seededRandom('pauses');
  let turns = 0;
  return {
    /** Keeps them all busy, with pauses of up to `pauseMs`, until `end` resolves. */
    async work(end: Promise<unknown>, pauseMs = 0) {
      const outcome = { successes: 0, failures: [] as Error[] };
      const ending = new AbortController();
      const ended = end.finally(() => ending.abort());
      const loops = clients.map(async (client) => {
        while (!ending.signal.aborted) {
          await client.act(++turns).then(
            () => outcome.successes++,
            (error) => outcome.failures.push(error),
          );
          await sleep(10 + random() * pauseMs);
        }
      });
      await Promise.all([ended, ...loops]);
      return outcome;
    },
    async audit() {
      for (const client of clients) await client.audit?.();
    },
  };
}
