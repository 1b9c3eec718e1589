import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { WebSocket } from 'ws';
import { MiB } from '../../schemas/units.ts';
import type { TestCertificate } from '../support/certificate.ts';
import { admin } from '../support/daemon.ts';
import { atEnd, seededBytes, tempFolder, until } from '../support/fixtures.ts';
import { run } from '../support/run.ts';

/** Well over nginx's cap, git's buffer and our read-ahead. */
export const SIZE = Number(process.env['PROXY_TEST_MIB'] ?? 4) * MiB;

/** A Git and a Mercurial repository that hold one large file. */
export async function largeSources({ env, certFile }: TestCertificate) {
  const content = seededBytes('large', SIZE);
  const clients = {
    git: (cwd: string, ...args: string[]) => run('git', ['-c', 'core.compression=0', ...args], { cwd, env }),
    hg: (cwd: string, ...args: string[]) =>
      run('hg', ['--config', `web.cacerts=${certFile}`, ...args], { cwd }),
  };
  const sources = { git: tempFolder(), hg: tempFolder() };
  for (const folder of Object.values(sources)) writeFileSync(join(folder, 'large'), content);
  await clients.git(sources.git, 'init', '-b', 'main');
  await clients.git(sources.git, 'add', '.');
  await clients.git(sources.git, 'commit', '-m', 'Large');
  await clients.hg(sources.hg, 'init');
  await clients.hg(sources.hg, 'commit', '-Am', 'Large');

  /** Pushes to a repository under `base`, clones it back, and compares. */
  return async function roundTrip(type: 'git' | 'hg', base: string, name: string) {
    const url = `${base.replace('://', `://${admin.username}:${admin.password}@`)}/${name}`;
    await clients[type](sources[type], 'push', url, ...(type === 'git' ? ['main'] : []));
    const copy = tempFolder();
    await clients[type](copy, 'clone', url, '.');
    assert.ok(readFileSync(join(copy, 'large')).equals(content));
  };
}

/** A WebSocket over TLS, opened as a page of the site would open it. */
export async function watchSecurely(base: string, { ca }: TestCertificate) {
  const headers = { authorization: `Bearer ${admin.key}`, origin: new URL(base).origin };
  const socket = new WebSocket(`${base}/_admin/ws`, { ca, headers });
  const messages: any[] = [];
  socket.on('message', (text: Buffer) => messages.push(JSON.parse(text.toString())));
  await once(socket, 'open');
  socket.on('error', () => {});
  atEnd(() => socket.terminate());
  async function call(method: string, params = {}) {
    const id = `${method} ${JSON.stringify(params)}`;
    socket.send(JSON.stringify({ jsonrpc: '2.0', id, method, params }));
    const { error } = await until(() => messages.find((message) => message.id === id), method);
    assert.equal(error, undefined);
  }
  await call('events.subscribe');
  const pushTo = (name: string) =>
    messages.find(({ params }) => params?.type === 'push.finished' && params.subject.name === name)?.params;
  return { call, pushTo: (name: string) => until(() => pushTo(name), `the push to ${name}`) };
}
