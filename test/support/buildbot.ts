import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { atEnd, tempFolder, until } from './fixtures.ts';
import { freePort } from './ports.ts';
import { clientEnv } from './run.ts';

/** Debian does not package Buildbot's pages, and its web server will not start without some. */
const EMPTY_PAGES = {
  'no_pages.egg-info/PKG-INFO': 'Metadata-Version: 1.0\nName: no-pages\nVersion: 1\n',
  'no_pages.egg-info/entry_points.txt': '[buildbot.www]\nbase = no_pages:pages\n',
  'no_pages.py': `from types import SimpleNamespace
from twisted.web.resource import Resource
pages = SimpleNamespace(resource=Resource(), static_dir='.', ui=True, description='', version='1', setMaster=lambda _: None)
`,
};

const START = `from twisted.application import service
from buildbot.master import BuildMaster
application = service.Application('buildmaster')
BuildMaster('.', 'master.cfg').setServiceParent(application)
`;

/**
 * Runs Debian's Buildbot on loopback until the test file ends. `config` goes on from a `c` that has a worker named
 * `local`, and with `c['www']` set.
 */
export async function startBuildbot(config: string) {
  const [dir, port] = [tempFolder(), await freePort()];
  const url = `http://127.0.0.1:${port}`;
  const files = {
    ...EMPTY_PAGES,
    'buildbot.tac': START,
    'master.cfg': `from buildbot.plugins import *
c = BuildmasterConfig = {
    'buildbotNetUsageData': None,
    'buildbotURL': '${url}/',
    'protocols': {'null': {}},
    'workers': [worker.LocalWorker('local')],
    'db': {'db_url': 'sqlite:///state.sqlite'},
    'www': {'port': 'tcp:${port}:interface=127.0.0.1'},
}
${config}`,
  };
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, name)), { recursive: true });
    writeFileSync(join(dir, name), text);
  }
  const options = {
    cwd: dir,
    env: { ...process.env, ...clientEnv, PYTHONPATH: dir },
    stdio: 'ignore',
  } as const;
  await once(spawn('buildbot', ['upgrade-master', '--quiet', '.'], options), 'close');
  const child = spawn('buildbot', ['start', '--nodaemon', '.'], options);
  const exited = once(child, 'close');
  atEnd(() => {
    child.kill('SIGKILL');
    return exited;
  });
  const log = () => readFileSync(join(dir, 'twistd.log'), { encoding: 'utf8', flag: 'a+' });
  await until(() => {
    if (child.exitCode !== null) throw new Error(`Buildbot did not start:\n${log()}`);
    return log().includes('BuildMaster is running');
  }, 'Buildbot to start');
  return { url, log };
}
