import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { test } from 'node:test';
import { until } from '../support/fixtures.ts';
import { operations } from './operations.ts';
import { trace } from './processes.ts';
import { startSite } from './site.ts';

const site = await startSite({ outbound_allow: '127.0.0.1' });
const repos = site.daemon.repoPath('');

const CALLS =
  'write,writev,pwrite64,pwritev,sendto,copy_file_range,sendfile,openat,fsync,fdatasync,syncfs,renameat,renameat2,linkat,mkdirat,?rename,?link,?mkdir';
/** Git, Mercurial and Faliro rebuild these, or can do without them. */
const DISPENSABLE = /\/\.hg\/(w?cache|(store\/(.*\/)?)?undo|store\/data-s)|\/\.faliro-staging/;
const isWithin = (path: string, folder: string) => path === folder || path.startsWith(`${folder}/`);

/** Replays a trace, and returns what a power cut at its end could take: contents of files, and names in folders. */
function unflushed(lines: string[]) {
  const [contents, names] = [new Set<string>(), new Set<string>()];
  for (const line of lines) {
    const call = /(\w+)\(/.exec(line)?.[1] ?? '';
    const files = Array.from(line.matchAll(/\d+<(\/[^>]*)>/g), ([, path]) => path);
    const [first, second] = Array.from(line.matchAll(/"(\/[^"]*)"/g), ([, path]) => path);
    if (/write|sendfile/.test(call)) contents.add(files[0]);
    else if (call === 'copy_file_range') contents.add(files[1]);
    else if (call === 'openat' && line.includes('O_CREAT') && !line.includes('O_APPEND'))
      names.add(files.at(-1)!);
    else if (call.startsWith('mkdir')) names.add(first);
    else if (/rename|link/.test(call)) {
      names.add(second);
      for (const set of [contents, names])
        for (const path of Array.from(set).filter((it) => it && isWithin(it, first)))
          set.add(second + path.slice(first.length));
    } else if (call === 'syncfs') for (const set of [contents, names]) set.clear();
    else if (call.includes('sync')) {
      contents.delete(files[0]);
      for (const name of names) if (name && dirname(name) === files[0]) names.delete(name);
    }
  }
  const counts = (path) => path?.startsWith(repos) && existsSync(path) && !DISPENSABLE.test(path);
  return { contents: [...contents].filter(counts), names: [...names].filter(counts) };
}

for (const [operation, ok] of [
  ['git push', 'unpack ok'],
  ...['hg push', 'hg split', 'hg unlink'].map((name) => [name, 'reply:changegroup']),
  ...[
    'rename',
    'delete',
    'git fork',
    'git merge',
    ...(process.env.SOAK ? ['hg fork', 'git import', 'hg import'] : []),
  ].map((name) => [name, String.raw`\"result\"`]),
]) {
  test(`${operation}: files, folders and then the store are flushed before the client hears of success`, async () => {
    const trial = await operations[operation](site, operation.replace(' ', '-'));
    const lines: string[] = [];
    const untrace = await trace(site.daemon.pid, ['-z', '-y', '-s', '600', '-e', CALLS], (line) =>
      lines.push(line),
    );
    assert.ok(await trial.run());
    const isReply = (line) =>
      line.includes(` ${site.daemon.pid}] `) && line.includes('<socket:') && line.includes(ok);
    await until(() => lines.some(isReply), 'the reply to show in the trace');
    await untrace();
    const before = lines.slice(0, lines.findIndex(isReply));
    assert.deepEqual(unflushed(before), { contents: [], names: [] });
    const withoutFlushes = unflushed(before.filter((line) => !/sync(fs)?\(/.test(line)));
    assert.notDeepEqual(withoutFlushes.names, [], 'the trace shows no change');
    const flushes = before.filter((line) => /sync(fs)?\(/.test(line));
    assert.match(flushes.at(-1)!, /data\.mdb/);
  });
}
