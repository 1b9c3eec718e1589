import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { admin, faliro, startDaemon } from '../../../../support/daemon.ts';
import { seededBytes } from '../../../../support/fixtures.ts';
import { largeFileKinds } from '../../../../support/large-files.ts';
import { startRelay } from '../../../../support/relay.ts';
import { attempt, clientEnv } from '../../../../support/run.ts';
import { uploadFiles } from './support.ts';

const daemon = await startDaemon();
const film = seededBytes('film', 6_000_000);
const env = { FALIRO_API_KEY: admin.key };

for (const kind of [largeFileKinds[0], largeFileKinds[2]])
  test(`${kind.name}: an object goes in pieces, and outlasts a cut line and a killed client`, async () => {
    const [url, dir] = [await daemon.createRepo(kind.type, kind.type), await kind.init()];
    await kind.commit(dir, { 'film.big': film, 'small.big': 'small' });
    const relay = await startRelay(daemon);
    const args = [faliro, 'push', relay.through(daemon.repoUrl(kind.type, null))];

    const first = relay.up.stallAfter(2_000_000);
    const child = spawn(process.execPath, args, {
      cwd: dir,
      env: { ...process.env, ...clientEnv, ...env },
      detached: true,
      stdio: 'ignore',
    });
    await first.reached;
    relay.cut();
    const second = relay.up.stallAfter(2_000_000);
    first.release();
    await second.reached;
    process.kill(-child.pid!, 'SIGKILL');
    await once(child, 'close');
    relay.cut();
    second.release();

    const { code, output } = await attempt(process.execPath, args, { cwd: dir, env });
    assert.equal(code, 0, output);
    assert.match(output, /Resuming: the server has/);
    assert.ok(relay.up.bytes < film.length + 500_000, `${relay.up.bytes} bytes were sent`);
    assert.deepEqual(await kind.read(url, kind.main, 'film.big'), film);
    assert.deepEqual(await daemon.rpc('upkeep.checkRepo', { repo: kind.type }), {
      problems: [],
      remarks: [],
    });
    assert.deepEqual(
      [uploadFiles(daemon), readdirSync(join(dir, `.${kind.type}/faliro-push-lfs`))],
      [[], []],
    );
  });
