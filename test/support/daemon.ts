import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { atEnd, tempFolder, until } from './fixtures.ts';

export const faliro = fileURLToPath(new URL('../../dist/daemon/cli/faliro.js', import.meta.url));
export const engines = ['uws', 'node'];
/** For subjects that hardly depend on the engine: only the soak run and `test:current` repeat them on the second. */
export const routineEngines = process.env.SOAK || process.env.CURRENT ? engines : engines.slice(0, 1);
export const admin = { username: 'admin', password: 'admin-secret', key: 'a'.repeat(40) };
/** For `createUser`, where the key is enough: it spares the daemon a hash. */
export const NO_PASSWORD = { password: undefined };

/** Indexing every push costs much CPU, so only the soak run and tests that set a delay do it. */
const INDEXING = process.env.SOAK ? {} : { FALIRO_SEARCH_DELAY: '1h' };

/** Turns ini keys into `FALIRO_*` variables. */
export const variablesFor = (settings: object) =>
  Object.fromEntries(
    Object.entries(settings).map(([key, value]) => [
      `FALIRO_${key.toUpperCase().replaceAll('.', '_')}`,
      String(value),
    ]),
  );

/** What a test does through a server's URL. */
export function clientAt(url: string) {
  /** Calls JSON-RPC, as the admin unless `as` is another user or `null`. An error reply is thrown. */
  async function rpc(method: string, params = {}, as: { key: string } | null = admin) {
    const response = await fetch(`${url}/_admin/rpc`, {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...(as && { authorization: `Bearer ${as.key}` }) },
      body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }),
    });
    const { result, error }: any = await response.json();
    if (error) throw Object.assign(new Error(error.message), error.data, { rpcCode: error.code });
    return result;
  }

  /** A repository's URL with a user's password in it, or without credentials for `null`. */
  function repoUrl(name: string, as: { username: string; password: string } | null = admin) {
    const address = new URL(name, `${url}/`);
    if (as) Object.assign(address, { username: as.username, password: encodeURIComponent(as.password) });
    return address.href;
  }

  return {
    url,
    rpc,
    repoUrl,
    /** Returns the repository's URL for the admin. */
    async createRepo(name: string, type: string, options = {}) {
      await rpc('repo.create', { name, type, ...options });
      return repoUrl(name);
    },
    /** An ordinary user, who can read public repositories and write to those they own. */
    async createUser(username: string, options = {}) {
      const password = `${username}-secret`;
      const { id } = await rpc('user.create', {
        username,
        email: `${username}@example.com`,
        password,
        ...options,
      });
      const { key } = await rpc('user.resetApiKey', { user: id });
      return { id, username, password, key };
    },
  };
}

/**
 * Starts the built daemon on a free loopback port; it stops when the test file ends.
 * `settings` are ini keys. Pass an earlier daemon's `dataDir` to restart it. `reach` turns the address that it
 * listens on into the one to use, such as a proxy's.
 */
export async function startDaemon(
  settings = {},
  {
    dataDir = join(tempFolder(), 'data'),
    env = {},
    program = faliro,
    reach = async (url: string) => url,
  } = {},
) {
  const child = spawn(process.execPath, [program, 'serve', '--data', dataDir], {
    env: {
      ...process.env,
      ...INDEXING,
      FALIRO_PORT: '0',
      FALIRO_ADMIN_PASSWORD: admin.password,
      FALIRO_ADMIN_API_KEY: admin.key,
      ...variablesFor(settings),
      ...env,
    },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const output = { stdout: '', stderr: '' };
  child.stdout.on('data', (chunk) => (output.stdout += chunk));
  child.stderr.on('data', (chunk) => (output.stderr += chunk));
  const exited = once(child, 'close');

  /** Resolves with the exit code. */
  async function stop(signal: NodeJS.Signals = 'SIGTERM') {
    child.kill(signal);
    return (await exited)[0];
  }
  atEnd(async () => {
    const impatience = setTimeout(() => child.kill('SIGKILL'), 5000);
    await stop();
    clearTimeout(impatience);
  });

  const listening = await until(() => {
    if (child.exitCode !== null) throw new Error(`the daemon did not start:\n${output.stderr}`);
    return /listening on (https?:\S+)/.exec(output.stdout)?.[1];
  }, 'the daemon to listen');
  const url = await reach(listening);

  return {
    ...clientAt(url),
    pid: child.pid!,
    dataDir,
    output,
    stop,
    repoPath: (name: string) => join(dataDir, 'repos', name),
    /** The log so far, a parsed object for each line. */
    log: () =>
      output.stderr
        .split('\n')
        .slice(0, -1)
        .filter((line) => line.startsWith('{'))
        .map((line) => JSON.parse(line)),
  };
}

export type Daemon = Awaited<ReturnType<typeof startDaemon>>;
