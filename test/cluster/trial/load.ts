import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { serveHttp } from '../../daemon/features/changing/remotes/support.ts';
import { admin } from '../../support/daemon.ts';
import { seededBytes, tempFolder } from '../../support/fixtures.ts';
import { git, hg } from '../../support/run.ts';
import { checkoutOf, type TestNode } from '../support.ts';
import { History } from './checker.ts';

/** One kind of data, which clients add to and read through any node. */
export interface Load {
  history: History;
  writers: number;
  /** The longest pause between a client's writes. */
  pauseMs: number;
  write(node: TestNode, turn: number): Promise<unknown>;
  list: (node: TestNode) => Promise<string[]>;
}

/** Without a challenge first, after which git would report a lost connection as a wrong password. */
const SIGNED_IN = ['-c', `http.extraHeader=Authorization: Basic ${btoa(`admin:${admin.password}`)}`];

/** Every tenth push is too large to share an object with others. */
const contentOf = (turn: number) => seededBytes(String(turn), turn % 10 === 0 ? 1_200_000 : 5000);

async function textAt(url: string) {
  const response = await fetch(url, { headers: { accept: 'application/mercurial-0.1' } });
  const body = await response.text();
  assert.ok(response.ok, body);
  return body;
}

async function allOf(node: TestNode, method: string, params: object) {
  const items: any[] = [];
  for (let after; after !== null;) {
    const page = await node.rpc(method, { ...params, after, limit: 100 });
    items.push(...page.items);
    after = page.next;
  }
  return items;
}

/** Each push makes a branch of its own. A webhook tells of them too. */
async function gitPushes(first: TestNode): Promise<Load> {
  const [history, { dir, commit, push }] = [new History('Git pushes'), await checkoutOf('git')];
  const base = await commit();
  await push(await first.createRepo('pushed-git', 'git'));
  const namesIn = (listing: string) => listing.match(/\bturn-\d+/g) ?? [];
  const url = await serveHttp((request, response) => {
    void text(request).then(
      (body) => (namesIn(body).forEach((name) => history.show(name)), response.end()),
      () => {},
    );
  }, '127.0.0.2');
  await first.rpc('webhook.create', { repo: 'pushed-git', url, events: ['push.finished'] });
  return {
    history,
    writers: 1,
    pauseMs: 300,
    async write(node, turn) {
      await git(dir, 'reset', '-q', '--hard', base);
      await commit({ file: contentOf(turn) });
      const name = `turn-${turn}`;
      await history.write(name, () =>
        git(dir, ...SIGNED_IN, 'push', node.repoUrl('pushed-git', null), `HEAD:refs/heads/${name}`),
      );
      // A repack replaces the files that other nodes may be fetching.
      if (history.writes % 25 === 0) await node.rpc('upkeep.tidy', { repo: 'pushed-git' });
    },
    list: async (node) =>
      namesIn(await git(dir, ...SIGNED_IN, 'ls-remote', node.repoUrl('pushed-git', null))),
  };
}

/** Each push makes a head of its own. */
async function hgPushes(first: TestNode): Promise<Load> {
  const [history, dir] = [new History('Mercurial pushes'), tempFolder()];
  await hg(dir, 'init');
  await first.createRepo('pushed-hg', 'hg');
  return {
    history,
    writers: 1,
    pauseMs: 300,
    async write(node, turn) {
      await hg(dir, 'update', '-C', 'null');
      writeFileSync(join(dir, 'file'), contentOf(turn));
      await hg(dir, 'commit', '-Am', `turn ${turn}`);
      const id = await hg(dir, 'log', '-r.', '-T{node}');
      await history.write(id, () => hg(dir, 'push', '-f', '-r.', node.repoUrl('pushed-hg')));
    },
    list: async (node) => (await textAt(`${node.url}/pushed-hg?cmd=heads`)).match(/\b(?!0{40})\w{40}/g) ?? [],
  };
}

/** Two clients count up one file. Two leaders would each let one of them write the same number. */
const counter = (type: string) =>
  async function (first: TestNode): Promise<Load> {
    const [history, repo, checkout] = [
      new History(`a counter in ${type}`),
      `counter-${type}`,
      await checkoutOf(type),
    ];
    await checkout.commit({ count: '0' });
    await checkout.push(await first.createRepo(repo, type));
    const place = { repo, branch: type === 'git' ? 'main' : 'default', path: 'count' };
    const countAt = async (node: TestNode, rev: string) =>
      Number(await textAt(`${node.url}/${repo}/raw/${rev}/count`));
    return {
      history,
      writers: 2,
      pauseMs: 2000,
      async write(node, turn) {
        const { id: parent } = await node.rpc('changeset.get', { repo, rev: place.branch });
        const next = String((await countAt(node, parent)) + 1);
        await history.write(next, () =>
          node.rpc('file.edit', { ...place, parent, text: next, message: `turn ${turn}` }),
        );
      },
      list: async (node) =>
        Array.from({ length: await countAt(node, place.branch) }, (_, at) => String(at + 1)),
    };
  };

/** Writes to the store alone. */
async function comments(first: TestNode): Promise<Load> {
  const [history, checkout] = [new History('comments'), await checkoutOf('git')];
  const place = { repo: 'discussed', rev: await checkout.commit() };
  await checkout.push(await first.createRepo(place.repo, 'git'));
  return {
    history,
    writers: 1,
    pauseMs: 300,
    write: (node, turn) =>
      history.write(`${turn}`, () => node.rpc('comment.create', { ...place, text: `${turn}` })),
    list: async (node) => (await allOf(node, 'comment.list', place)).map((comment) => comment.text),
  };
}

/** Makes and moves folders. */
async function forks(): Promise<Load> {
  const history = new History('forks');
  return {
    history,
    writers: 1,
    pauseMs: 8000,
    async write(node, turn) {
      const [repo, name] = [turn % 2 ? 'counter-git' : 'counter-hg', `fork-${turn}`];
      await history.write(name, () => node.rpc('repo.fork', { repo, name }));
      await node.rpc('repo.rename', { repo: name, name: `${name}-moved` });
    },
    list: async (node) =>
      (await allOf(node, 'repo.list', {})).flatMap(({ name }) => /^fork-\d+/.exec(name) ?? []),
  };
}

export async function startLoads(first: TestNode) {
  const loads: Load[] = [];
  for (const start of [gitPushes, hgPushes, counter('git'), counter('hg'), comments, forks])
    loads.push(await start(first));
  return loads;
}
