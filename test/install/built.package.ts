// The two packages of `npm run package`, installed as an administrator would.
import assert from 'node:assert/strict';
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { workingCopy } from '../daemon/features/changing/remotes/support.ts';
import { unpack } from '../releases/archives.ts';
import { admin, clientAt, variablesFor } from '../support/daemon.ts';
import { tempFolder } from '../support/fixtures.ts';
import { run } from '../support/run.ts';
import { overlayMachine } from './overlay.ts';
import { checkout, installAndPush, npm } from './support.ts';

const out = tempFolder();
const isDebiansNode = process.execPath === '/usr/bin/node';
await npm(checkout, 'run', 'package', '--', '--out', out, ...(isDebiansNode ? [] : ['--with-node']));
const built = (ending: string) =>
  join(
    out,
    readdirSync(out).find((name) => name.endsWith(ending))!,
  );
const readJson = (...path: string[]) => JSON.parse(readFileSync(join(...path), 'utf8'));

const PROGRAM = `
import { FaliroClient, type Result } from 'faliro/client';
const faliro = new FaliroClient({ url: process.argv[2]!, key: process.argv[3] });
const repo: Result<'repo.get'> = await faliro.call('repo.get', { repo: 'hg' });
const names: string[] = [repo.type];
for await (const { username } of faliro.list('user.list')) names.push(username);
console.log(names.join());
export const wrong = () => [
  // @ts-expect-error
  faliro.call('repo.got', { repo: 'hg' }),
  // @ts-expect-error
  faliro.call('repo.get'),
  // @ts-expect-error
  faliro.call('repo.create', { name: 'new', type: 'svn' }),
  // @ts-expect-error
  faliro.list('repo.get', { repo: 'hg' }),
  // @ts-expect-error
  repo.nmae,
];`;

describe('the packages', { concurrency: true }, () => {
  test('npm: it has the locked versions, takes pushes, and exports a client with types', async () => {
    const source = tempFolder();
    copyFileSync(built('.tgz'), join(source, 'faliro.tgz'));
    const { prefix, url } = await installAndPush(source, join(source, 'faliro.tgz'));
    const [lib, home] = [join(prefix, 'lib'), join(prefix, 'lib/node_modules/faliro')];
    const { packages } = readJson(checkout, 'package-lock.json');
    const installed = (await npm(home, 'query', '*')).stdout;
    const others = JSON.parse(installed).filter(({ location }) => location !== '');
    assert.ok(others.length > 100);
    for (const { location, version } of others) assert.equal(version, packages[location]?.version, location);

    writeFileSync(join(lib, 'program.mts'), PROGRAM);
    const types = ['--types', 'node', '--typeRoots', join(checkout, 'node_modules/@types')];
    const options = ['--strict', '--module', 'nodenext', '--target', 'es2023', ...types];
    await run(join(checkout, 'node_modules/.bin/tsc'), [...options, 'program.mts'], { cwd: lib });
    const { stdout } = await run(process.execPath, ['program.mjs', url, admin.key], { cwd: lib });
    assert.equal(stdout, 'hg,admin\n');
  });

  test('Debian: it takes pushes, and installing over 0.2.0, upgrading and purging keep the data', async () => {
    const { sh, trySh, serve } = await overlayMachine();
    const install = `dpkg --install ${built('.deb')}`;
    const dataDigest = () => sh('tar -C /var/lib --sort=name -cf - faliro | sha256sum');
    await sh('rm -rf /var/lib/faliro /usr/lib/node_modules/faliro; ! getent passwd faliro || userdel faliro');

    await sh('mkdir -p /usr/local/lib/node_modules/faliro');
    const refused = await trySh(install);
    assert.notEqual(refused.code, 0);
    assert.match(refused.output, /npm uninstall --global --prefix \/usr\/local faliro/);
    await sh('rm -r /usr/local/lib/node_modules/faliro');
    assert.match(await sh(install), /systemctl enable --now faliro/);
    assert.equal(await sh('stat -c "%U %a" /var/lib/faliro'), 'faliro 750');
    const binaries = await sh('dpkg --listfiles faliro | grep "[.]node$"');
    assert.match(binaries, new RegExp(`uws_linux_${process.arch}_${process.versions.modules}`));
    assert.doesNotMatch(binaries, new RegExp(`darwin|win32|musl|${process.arch === 'x64' ? 'arm' : 'x64'}`));

    /** Serves as the installed unit says, and pushes a commit to each repository. */
    async function pushTo(repos: Record<string, string>, createsThem: boolean) {
      const unit = await sh('cat /lib/systemd/system/faliro.service');
      const [user, command] = ['User', 'ExecStart'].map(
        (key) => new RegExp(`^${key}=(.*)`, 'm').exec(unit)![1]!,
      );
      const variables = variablesFor({ port: 0, admin_password: admin.password, admin_api_key: admin.key });
      const server = await serve(user!, command!.split(' '), variables);
      const { rpc, repoUrl } = clientAt(server.url);
      assert.equal((await fetch(server.url)).status, 200);
      assert.match(await sh('faliro doctor --data /var/lib/faliro'), /ok +http_engine: uws/);
      for (const [repo, type] of Object.entries(repos)) {
        if (createsThem) await sh(`faliro call --data /var/lib/faliro repo.create name:${repo} type:${type}`);
        const id = await (await workingCopy(type, repoUrl(repo))).commit('packaged.txt');
        assert.equal((await rpc('changeset.get', { repo, rev: id })).id, id);
      }
      await server.stop();
      assert.match(await sh('faliro check --data /var/lib/faliro'), /^No problem/);
    }
    await pushTo({ git: 'git', hg: 'hg' }, true);

    const pushed = await dataDigest();
    await sh(`${install}; dpkg --purge faliro; test ! -e /usr/lib/faliro -a ! -e /usr/bin/faliro; id faliro`);
    assert.equal(await dataDigest(), pushed);

    const { dataDir } = await unpack('releases', '0.2.0');
    await sh(`rm -r /var/lib/faliro; mv ${dataDir} /var/lib/faliro; chown -R faliro: /var/lib/faliro`);
    const stored = await dataDigest();
    await sh(install);
    assert.equal(await dataDigest(), stored);
    await pushTo({ 'team/git': 'git', 'team/hg': 'hg' }, false);
  });
});
