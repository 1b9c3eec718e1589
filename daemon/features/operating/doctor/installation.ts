import { access, constants, readdir, readFile, stat, statfs } from 'node:fs/promises';
import { totalmem } from 'node:os';
import { dirname, join } from 'node:path';
import { AppError, systemErrorCode } from '../../../../schemas/errors.ts';
import type { Finding } from '../../../../schemas/methods/doctor.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { formatBytes, GiB } from '../../../../schemas/units.ts';
import { readCertificate } from '../../../base/http/certificate.ts';
import { DataFolder } from '../../../base/store/data-folder.ts';
import { isOlder } from '../../../base/system/versions.ts';
import { type Backends, systemNames } from '../../../vcs/contract/backends.ts';
import { ok, problem, warning } from '../../findings.ts';
import { checkEngine } from './engine.ts';
import { settingFindings } from './settings.ts';

const { R_OK, W_OK, X_OK } = constants;
const OLDEST_NODE = '20.19';
const ENOUGH_FILES = 8192;
const COMFORTABLE_SPACE = 5 * GiB;
const MOST_ENTRIES_TRIED = 1000;
const DAY_MS = 24 * 3600_000;
/** The magic numbers of statfs(2). */
const networkFileSystems = new Map([
  [0x6969, 'NFS'],
  [0xff534d42, 'CIFS'],
  [0xfe534d42, 'SMB'],
  [0x00c36400, 'CephFS'],
]);

/** Judges by this process's user, limits and sandbox, so it is best run inside the daemon. Changes nothing. */
export async function examineInstallation(
  settings: Settings,
  systems: Backends['states'],
): Promise<Finding[]> {
  return [
    checkNode(),
    checkEngine(settings),
    ...systems.map(({ type, version, problem: why }) =>
      why && settings[`${type}_enabled`]
        ? problem(systemNames[type], why, `If you do not need it: ${type}_enabled = false`)
        : ok(systemNames[type], version ?? why!),
    ),
    await checkFolder(settings, 'data_dir'),
    await checkFolder(settings, 'repos_dir'),
    ...(await checkSecrets(settings)),
    ...(await checkOpenFiles()),
    checkMemory(settings),
    ...(await checkTls(settings)),
    ...settingFindings(settings),
  ];
}

function checkNode(): Finding {
  const { node } = process.versions;
  return isOlder(node, OLDEST_NODE)
    ? problem('Node.js', `${node} is too old`, `Install ${OLDEST_NODE} or later.`)
    : ok('Node.js', node);
}

/** The error code, if there is one. */
const refusal = (path: string, mode: number): Promise<string | undefined> =>
  access(path, mode).then(() => undefined, systemErrorCode);

async function checkFolder(settings: Settings, name: 'data_dir' | 'repos_dir'): Promise<Finding> {
  const wanted = settings[name];
  let path = wanted;
  while ((await refusal(path, R_OK)) === 'ENOENT') path = dirname(path);
  const code = await refusal(`${path}/.`, R_OK | W_OK | X_OK);
  const chown = `Give it to the server's user: chown -R USER: ${wanted}`;
  if (code === 'ENOTDIR') return problem(name, `${path} is not a folder`);
  if (code === 'EROFS')
    return problem(name, `${path} is read-only`, `Under systemd, add to the unit: ReadWritePaths=${wanted}`);
  if (code) return problem(name, `user ${process.getuid?.()} cannot write to ${path} (${code})`, chown);

  const entries = path === wanted ? await readdir(path) : [];
  for (const entry of entries.slice(0, MOST_ENTRIES_TRIED)) {
    const inner = join(path, entry);
    if (entry !== 'lost+found' && (await refusal(`${inner}/.`, R_OK | W_OK | X_OK)) === 'EACCES')
      return problem(name, `user ${process.getuid?.()} cannot write to ${inner}`, chown);
  }

  const { bavail, bsize, type } = await statfs(path);
  const free = bavail * bsize;
  const network = name === 'data_dir' && networkFileSystems.get(type);
  if (network)
    return problem(name, `${path} is on ${network}, where the store can be damaged`, 'Use a local disk.');
  const summary = `${wanted}${path === wanted ? '' : ' (not made yet)'}, ${formatBytes(free)} free`;
  if (free < settings.min_free_disk) {
    const advice = `Free some space; min_free_disk keeps ${formatBytes(settings.min_free_disk)} in reserve.`;
    return problem(name, `${summary}, so pushes are refused`, advice);
  }
  return free < COMFORTABLE_SPACE
    ? warning(name, `${summary}, which a large push may fill`)
    : ok(name, summary);
}

async function checkSecrets(settings: Settings): Promise<Finding[]> {
  const { keyFile, firstPasswordFile, storeDir } = new DataFolder(settings.data_dir);
  const modeOf = (path: string): Promise<number | undefined> =>
    stat(path).then(
      ({ mode }) => mode,
      () => undefined,
    );
  const found: Finding[] = [];
  for (const path of [keyFile, storeDir, settings.tls_key].filter(Boolean)) {
    if (((await modeOf(path)) ?? 0) & constants.S_IROTH)
      found.push(warning('secrets', `every user may read ${path}`, `chmod o-rwx ${path}`));
  }
  if ((await modeOf(storeDir)) && (await refusal(keyFile, R_OK)) === 'ENOENT')
    found.push(
      problem('secrets', `${keyFile} is missing, and the store needs it`, 'Restore it from a backup.'),
    );
  if (await modeOf(firstPasswordFile))
    found.push(
      warning(
        'secrets',
        `${firstPasswordFile} holds admin's first password`,
        'Change that password, which removes the file.',
      ),
    );
  return found;
}

/** Node raises its soft limit to the hard one as it starts. */
async function checkOpenFiles(): Promise<Finding[]> {
  const limits = await readFile('/proc/self/limits', 'utf8').catch(() => '');
  const most = /^Max open files +(\d+)/m.exec(limits)?.[1];
  if (!most) return [];
  if (Number(most) >= ENOUGH_FILES) return [ok('open files', `up to ${most}`)];
  return [
    warning('open files', `${most} are too few for many clients`, 'In the systemd unit: LimitNOFILE=65536'),
  ];
}

function checkMemory({ push_memory }: Settings): Finding {
  const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  const summary = `${formatBytes(push_memory)} of the ${formatBytes(memory)} that the server may use`;
  return push_memory > memory * 0.75
    ? warning('push_memory', `${summary} leaves too little for the rest`, 'Set it to half of that or less.')
    : ok('push_memory', summary);
}

async function checkTls(settings: Settings): Promise<Finding[]> {
  try {
    const certificate = await readCertificate(settings);
    if (!certificate) {
      const isLocal = (address: string): boolean => /^(127\.|::1($|\/)|localhost$)/.test(address);
      if (isLocal(settings.host) || !settings.trusted_proxies.every(isLocal)) return [];
      const message = `${settings.host} takes plain HTTP from other machines, so passwords travel unencrypted`;
      return [
        warning(
          'host',
          message,
          'Set tls_certificate, or host = 127.0.0.1 behind a proxy, or name a TLS proxy of another machine in trusted_proxies.',
        ),
      ];
    }
    const left = certificate.expires.getTime() - Date.now();
    const date = certificate.expires.toISOString().slice(0, 10);
    if (left < 0)
      return [problem('tls_certificate', `it expired on ${date}`, 'Renew it; no restart is needed.')];
    return [(left < 14 * DAY_MS ? warning : ok)('tls_certificate', `it expires on ${date}`)];
  } catch (error) {
    if (error instanceof AppError) return [problem('TLS', error.message)];
    throw error;
  }
}
