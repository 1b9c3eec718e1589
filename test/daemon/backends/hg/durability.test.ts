import assert from 'node:assert/strict';
import { readFileSync, realpathSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { listFiles, seededBytes, tempFolder } from '../../../support/fixtures.ts';
import { hg, tryHg } from '../../../support/run.ts';
import { contents, localRepo, serverRepo } from './support.ts';

const daemon = await startDaemon();
const local = await localRepo({ a: 'first\n', 'in/large': seededBytes('large', 300_000), z: 'last\n' });

/** A repository whose extension runs `body` before each flush, and is slow enough for early flushes. */
function watchedRepo(body: string) {
  const file = join(tempFolder(), 'watch.py');
  writeFileSync(
    file,
    `import os, time
from mercurial import extensions, filelog
flushed = set()
def fsync(original, descriptor):
    path = os.readlink('/proc/self/fd/%d' % descriptor)
    ${body}
    return original(descriptor)
def addgroup(original, *args, **options):
    time.sleep(0.06)
    return original(*args, **options)
def uisetup(ui):
    extensions.wrapfunction(os, 'fsync', fsync)
    extensions.wrapfunction(filelog.filelog, 'addgroup', addgroup)
`,
  );
  return serverRepo(daemon, `[extensions]\nwatch = ${file}`);
}

test('every revlog is flushed at its final size', async () => {
  const log = join(tempFolder(), 'flushes');
  const { url, path } = await watchedRepo(
    `with open('${log}', 'a') as log: log.write('%s %d\\n' % (path, os.fstat(descriptor).st_size))`,
  );
  await hg(local, 'push', url);
  const flushes = readFileSync(log, 'utf8').split('\n');
  const store = realpathSync(join(path, '.hg/store'));
  const revlogs = listFiles(store).filter((name) => /^(?!undo|00changelog\.d).*\.[id]$/.test(name));
  assert.equal(revlogs.length, 6);
  for (const revlog of revlogs.map((name) => join(store, name)))
    assert.ok(flushes.includes(`${revlog} ${statSync(revlog).size}`), revlog);
});

test('a flush that fails once, while later files are still being written, refuses the push', async () => {
  const { url, path } = await watchedRepo(
    `if path.endswith('/a.i') and path not in flushed: flushed.add(path); raise OSError(28, 'full')`,
  );
  const before = contents(path);
  const { output, code } = await tryHg(local, 'push', url);
  assert.match(output, /disk full/);
  assert.notEqual(code, 0);
  assert.deepEqual(contents(path), before);
});
