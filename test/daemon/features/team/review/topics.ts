import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Daemon } from '../../../../support/daemon.ts';
import { tempFolder } from '../../../../support/fixtures.ts';
import { tryHg } from '../../../../support/run.ts';

const EXTENSIONS = ['evolve', 'topic', 'rebase'].map((name) => `--config=extensions.${name}=`);

/** A clone whose hg has evolve and topic. */
export async function evolvingClone(url: string, client = tryHg) {
  const path = tempFolder();
  const attempt = (...args: string[]) => client(path, ...EXTENSIONS, ...args);
  async function hg(...args: string[]) {
    const { code, stdout, output } = await attempt(...args);
    assert.equal(code, 0, output);
    return stdout.trim();
  }
  /** Both return the new hash. */
  async function record(command: string[], file: string, text: string) {
    writeFileSync(join(path, file), text);
    await hg(...command, '--addremove', '--message', `${file}: ${text}`);
    return hg('log', '-r.', '-T{node}');
  }
  await hg('clone', url, '.');
  // hg leaves the password out.
  writeFileSync(join(path, '.hg/hgrc'), `[paths]\ndefault = ${url}\n`);
  return {
    path,
    hg,
    attempt,
    commit: (file: string, text = 'one') => record(['commit'], file, text),
    amend: (file: string, text: string) => record(['amend'], file, text),
    /** A push that brings no changeset ends with 1. */
    async push(...args: string[]) {
      const { code, output } = await attempt('push', ...args);
      assert.ok(code === 0 || (code === 1 && /no changes found/.test(output)), output);
      return output;
    },
  };
}

let count = 0;

/** A repository that does not publish, with one public changeset, and the admin's clone of it. */
export async function topicRepo(daemon: Daemon) {
  const repo = `topics${++count}`;
  const url = await daemon.createRepo(repo, 'hg');
  await daemon.rpc('repo.update', { repo, publishing: false });
  const own = await evolvingClone(url);
  const root = await own.commit('root');
  await own.push('--publish');
  const refs = async (name = repo) =>
    Object.fromEntries(
      (await daemon.rpc('ref.list', { repo: name })).items.map(({ rev, changeset }) => [rev, changeset.id]),
    );
  async function merge(id: number) {
    const { head, targetHead } = await daemon.rpc('pullRequest.checkMerge', { repo, id });
    return daemon.rpc('pullRequest.merge', { repo, id, head, targetHead });
  }
  return { repo, url, own, root, refs, merge };
}
