import { AppError, systemErrorCode } from '../../schemas/errors.ts';
import { examine, type Finding, openProbes } from '../../schemas/methods/doctor.ts';
import { answers, DataFolder } from '../base/store/data-folder.ts';
import { exists } from '../base/system/files.ts';
import { runProgram } from '../base/system/program.ts';
import { formatFindings, problem } from '../features/findings.ts';
import { examineUrl } from '../features/operating/doctor/proxy.ts';
import { callMethod, type Client, clientFor, type ClientOptions, connect } from './client.ts';
import { settingsFrom } from './options.ts';

export interface DoctorOptions extends ClientOptions {
  proxyLogin?: string;
  json?: boolean;
}

/** Fails if it finds a problem; warnings alone do not fail it. */
export async function doctor(options: DoctorOptions): Promise<void> {
  const remote = options.url ? await clientFor(options) : undefined;
  const isNamed = options.data !== undefined || options.config !== undefined;
  const local = remote?.key && !isNamed ? undefined : await localClient(options);
  const sections = new Map<string, Finding[]>();

  if (local) {
    sections.set('Installation', await examineRunning(local, options));
  } else if (isNamed || !remote) {
    const { examineStopped } = await import('./doctor-stopped.ts');
    sections.set('Installation', await examineStopped(settingsFrom(options), 'it is not running'));
  }
  if (remote) {
    // Only once the URL is known to lead to Faliro does the key travel there.
    const getTicket = async (): Promise<string> => {
      if (!local && !remote.key) {
        const ways =
          'name the running server with --data or -c, or put an administrator key in FALIRO_API_KEY';
        throw new AppError('unauthenticated', `the other checks need an administrator: ${ways}`);
      }
      if (sections.size === 0) sections.set('Installation', (await callMethod(remote, examine, {})).findings);
      return (await callMethod(local ?? remote, openProbes, {})).ticket;
    };
    const client = { login: options.proxyLogin, extraHeaders: await readExtraHeaders() };
    sections.set(remote.base, await examineUrl(remote.base, getTicket, client));
  }

  const findings = [...sections.values()].flat();
  const count = (level: Finding['level']): number => findings.filter((each) => each.level === level).length;
  const tally = `problems: ${count('problem')}, warnings: ${count('warning')}`;
  if (options.json) process.stdout.write(`${JSON.stringify({ findings }, undefined, 2)}\n`);
  else for (const [title, found] of sections) process.stdout.write(`${title}\n${formatFindings(found)}\n`);
  if (count('problem') > 0) throw new AppError('conflict', tally);
  if (!options.json) process.stdout.write(`Done; ${tally}\n`);
}

/** What git, with this user's settings in this folder, adds to requests for any URL. */
async function readExtraHeaders(): Promise<string[]> {
  const args = ['config', '--null', '--get-regexp', String.raw`^http\.(.*\.)?extraheader$`];
  const env = Object.entries(process.env).filter(([name]) => name.startsWith('GIT_')) as [string, string][];
  const result = await runProgram('git', args, { env: Object.fromEntries(env) }).catch(() => undefined);
  // Each entry is a key, a line feed and a value.
  return (result?.stdout.toString() ?? '').split('\0').flatMap((entry) => entry.split('\n').slice(1));
}

/** A node that is cut off from its cluster answers no call. */
async function examineRunning(client: Client, options: ClientOptions): Promise<Finding[]> {
  try {
    return (await callMethod(client, examine, {})).findings;
  } catch (error) {
    if (!(error instanceof AppError) || error.code !== 'unavailable') throw error;
    const { examineStopped } = await import('./doctor-stopped.ts');
    return [
      problem('cluster', error.message),
      ...(await examineStopped(settingsFrom(options), 'it answers no call')),
    ];
  }
}

/** The data folder's daemon, if it runs. Unlike `clientFor`, this makes no folder. */
async function localClient(options: ClientOptions): Promise<Client | undefined> {
  const folder = new DataFolder(settingsFrom(options).data_dir);
  try {
    const isRunning = (await exists(folder.storeDir)) && (await answers(folder.controlSocket));
    return isRunning ? connect('http://localhost', undefined, folder.controlSocket) : undefined;
  } catch (error) {
    if (systemErrorCode(error) !== 'EACCES') throw error;
    throw new AppError('forbidden', `you may not enter ${folder.path}; run this as the server's user`);
  }
}
