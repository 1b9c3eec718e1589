import { cpSync, existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startDaemon } from '../support/daemon.ts';
import { seededBytes, tempFolder, until } from '../support/fixtures.ts';
import { SSH_ON } from '../daemon/features/changing/ssh/support.ts';

/** `faliro push` sends less than 256 KiB as an ordinary push. */
export const SIZES = { ordinary: 300_000, oversize: 700_000 };
const LIMITS = { max_request_body_size: 600_000, max_push_expanded_size: 600_000 };

/** A hook on every repository, which holds up the next change after `close` until `open` gives its exit code. */
async function addGate(daemon) {
  const dir = join(tempFolder(), 'gate');
  const command = `cd ${dir} 2>&- || exit 0; touch reached; until [ -s code -o ! -e reached ]; do sleep 0.02; done; exit $(cat code)`;
  await daemon.rpc('hook.create', { name: 'gate', trigger: 'beforePush', command });
  return {
    close: () => mkdirSync(dir),
    reached: () => until(() => existsSync(join(dir, 'reached')), 'the hook'),
    open: (code: number) => writeFileSync(join(dir, 'code'), String(code)),
    remove: () => rmSync(dir, { recursive: true, force: true }),
  };
}

/** A daemon for one system, and histories: `base`, and a commit of each size on top of it. */
export async function startSite(system, settings = {}, options = {}) {
  const daemon = await startDaemon(
    { ...SSH_ON, ...LIMITS, outbound_allow: '127.0.0.1', ...settings },
    options,
  );
  const base = await system.init();
  await system.commit(base, { readme: 'base\n' });
  const histories = { base };
  for (const [name, bytes] of Object.entries(SIZES)) {
    const dir = (histories[name] = tempFolder());
    cpSync(base, dir, { recursive: true });
    await system.commit(dir, { added: seededBytes(name, bytes) });
  }

  /** Straight to the folder, where no limit applies. */
  async function fill(repo: string, history: string) {
    await system.push(histories[history], daemon.repoPath(repo), system.main);
    await daemon.rpc('repo.refresh', { repo });
  }

  return { ...system, daemon, rpc: daemon.rpc, histories, fill, gate: await addGate(daemon) };
}
