import { access, constants, copyFile, rm } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import { AppError } from '../../schemas/errors.ts';
import { updateDefaults } from '../../schemas/methods/grants.ts';
import { rescanRepos } from '../../schemas/methods/rescan.ts';
import { updateUser } from '../../schemas/methods/users.ts';
import { Email, Password, Username } from '../../schemas/names.ts';
import type { Settings } from '../../schemas/settings/index.ts';
import { IniDraft, literal } from '../base/config/ini-draft.ts';
import { DataFolder } from '../base/store/data-folder.ts';
import { hasStore, withOwnStore } from '../base/store/own-store.ts';
import { exists, makeFolder, renameDurably } from '../base/system/files.ts';
import { actAsOwner } from './as-owner.ts';
import { callMethod, withClient } from './client.ts';
import { type DataOptions, importHint, settingsFrom, warnOnce } from './options.ts';
import { Prompts, type Question, refusalBy } from './prompts.ts';
import { printScan } from './repo-scan.ts';
import { localTime, printLine } from './terminal.ts';

export interface DbCreateOptions extends DataOptions {
  user?: string;
  password?: string;
  email?: string;
  repos?: string;
  forceYes?: true;
  forceNo?: true;
  publicAccess?: boolean;
}

/** Folders that refer to the store's ids, and so are set aside together with it. */
const OF_THE_STORE = ['search'];

/** Prompts for each value that no flag gives. */
async function gather(
  options: DbCreateOptions,
  settings: Settings,
  prompts: Prompts,
): Promise<Record<'repos' | 'user' | 'password' | 'email', string>> {
  const get = async (
    flag: 'repos' | 'user' | 'password' | 'email',
    asked: Omit<Question, 'silence'>,
  ): Promise<string> => {
    const given = options[flag];
    const question = { ...asked, silence: `nothing was changed; give --${flag}` };
    if (given === undefined) return flag === 'password' ? prompts.password(question) : prompts.text(question);
    const problem = asked.problem(given);
    if (problem) throw new AppError('invalid_input', `--${flag} ${problem}`);
    return given;
  };
  const repos = await get('repos', {
    message: 'Folder for the repositories',
    fallback: settings.repos_dir,
    problem: (path) =>
      /^$|^["'~]|\s[#;]|\p{Cc}|\s$/u.test(path) ? 'must be a plain path, without quotes or "~"' : undefined,
  });
  return {
    repos: resolve(repos),
    user: await get('user', {
      message: "Administrator's user name",
      fallback: 'admin',
      problem: refusalBy(Username),
    }),
    password: await get('password', { message: 'Password', problem: refusalBy(Password) }),
    email: await get('email', { message: 'E-mail address', problem: refusalBy(Email) }),
  };
}

/** Kallithea keeps the root in its database; we keep it in the ini file. */
async function useRoot(root: string, settings: Settings): Promise<void> {
  const isNew = root !== settings.repos_dir;
  if (isNew && process.env['FALIRO_REPOS_DIR'])
    throw new AppError('conflict', `FALIRO_REPOS_DIR names another folder than ${root}; unset it`);
  await makeFolder(root);
  await access(root, constants.W_OK).catch(() => warnOnce(`${root} is not writable, so pushes will fail`));
  if (!isNew) return;
  const path = settings.configFile || join(settings.data_dir, 'faliro.ini');
  const draft = new IniDraft(path);
  draft.set('repos_dir', literal(root));
  await draft.save();
  printLine(`Set repos_dir in ${path}`);
}

async function setStoreAside(folder: DataFolder): Promise<void> {
  const stamp = localTime(Date.now()).replace(' ', '-').replaceAll(':', '');
  let aside = join(folder.path, `replaced-${stamp}`);
  while (await exists(aside)) aside += '+';
  await makeFolder(aside, 0o700);
  if (await exists(folder.keyFile)) await copyFile(folder.keyFile, join(aside, basename(folder.keyFile)));
  for (const name of [...OF_THE_STORE, basename(folder.storeDir)])
    if (await exists(join(folder.path, name)))
      await renameDurably(join(folder.path, name), join(aside, name));
  printLine(`The old store is kept in ${aside}`);
}

export async function createDatabase(options: DbCreateOptions): Promise<void> {
  const settings = settingsFrom(options);
  const folder = new DataFolder(settings.data_dir);
  const prompts = new Prompts();
  const hint = importHint(settings);
  if (hint) warnOnce(hint);

  const isReplacing = await hasStore(folder);
  if (isReplacing) {
    await actAsOwner(folder);
    // Fails before any question if a daemon runs.
    await withOwnStore(folder, () => {});
    const question = `${folder.path} has a store, with users, permissions and reviews. Replace it with an empty one?`;
    const silence = 'nothing was changed; --force-yes skips the question';
    if (options.forceNo || !(options.forceYes ?? (await prompts.confirm(question, silence))))
      return printLine(`Nothing was changed: ${folder.path} keeps its store.`);
  }
  const { repos, user, password, email } = await gather(options, settings, prompts);
  await useRoot(repos, settings);
  if (isReplacing) await withOwnStore(folder, () => setStoreAside(folder));

  await folder.prepare();
  await withClient(options, async (client) => {
    await callMethod(client, updateUser, { user: 'admin', username: user, password, email });
    await rm(folder.firstPasswordFile, { force: true });
    await callMethod(client, updateDefaults, { anonymous: options.publicAccess ?? true });
    printLine(`Created the store in ${folder.path}, with the administrator ${user}.`);
    printScan(await callMethod(client, rescanRepos, {}), false);
  });
}
