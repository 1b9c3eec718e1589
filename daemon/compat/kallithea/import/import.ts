import { dirname, resolve } from 'node:path';
import { AppError } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { loadSettings } from '../../../base/config/load-settings.ts';
import type { SettingsFile } from '../../../base/config/settings-file.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import { SERVER_SUBJECT, type Store } from '../../../base/store/store.ts';
import { exists, writeFileDurably } from '../../../base/system/files.ts';
import type { VcsTools } from '../../../vcs/contract/tools.ts';
import { checkRights } from './check-rights.ts';
import { openDatabase } from './database/open.ts';
import { Source, type Table } from './database/source.ts';
import type { Draft } from './draft.ts';
import { inspectFolders } from './folders.ts';
import { carryGists } from './gists.ts';
import { carryGrants } from './grants.ts';
import { ImportRun, type Progress } from './import-run.ts';
import { HGRC, reviewIni, translateIni } from './ini.ts';
import { carryJournal } from './journal.ts';
import { Permissions } from './permissions.ts';
import type { Report } from './report.ts';
import { carryFollowings, carryRepoGroups, carryRepos } from './repos.ts';
import { carryReviews } from './review.ts';
import { carrySiteSettings } from './site.ts';
import { carryHooks, hgrcFrom, rootIn } from './ui-rows.ts';
import { carryUserGroups } from './user-groups.ts';
import { carryUsers } from './users.ts';

export interface ImportRequest {
  file: SettingsFile;
  /** In place of the root that the database names. */
  root: string | undefined;
  draft: Draft;
  toolsFor(settings: Settings): VcsTools;
  report: Report;
  progress: Progress;
  /** Hears of each finding that says what is being imported. */
  announce(line: string): void;
}

/** The tables whose ids appear in URLs or in the API, and the collection that each becomes. */
const NUMBERED: [Table, string][] = [
  ['users', 'users'],
  ['users_groups', 'userGroups'],
  ['groups', 'repoGroups'],
  ['repositories', 'repos'],
  ['pull_requests', 'pullRequests'],
  ['changeset_comments', 'comments'],
  ['gists', 'gists'],
];

/** Fills the draft from Kallithea's database. Returns how many rights were compared. */
export async function importKallithea(request: ImportRequest): Promise<number> {
  const { file, draft } = request;
  const url = file.databaseUrl;
  if (!url)
    throw new AppError(
      'invalid_input',
      `${file.ini.path} has no sqlalchemy.url, so it is no ini file of Kallithea`,
    );
  return draft.fill(async (store, instanceKey) => {
    const folders = { ini: dirname(file.ini.path), scratch: draft.folder.scratchDir };
    const connection = await openDatabase(url.value.replace(/\s+;.*/, ''), folders);
    try {
      const source = await Source.open(connection);
      const version = source.isOldest ? '0.3' : source.hasOldRules ? '0.4' : '0.5 or later';
      request.announce(`Reading the ${connection.description}, of Kallithea ${version}`);
      return await carryAll(request, source, store, instanceKey);
    } finally {
      await connection.close().catch(() => {});
    }
  });
}

async function findRoot(named: string | undefined, { file, root: given }: ImportRequest): Promise<string> {
  if (given === undefined && !named)
    throw new AppError('not_found', 'the database names no repository folder; name it with --repos');
  const root = given === undefined ? resolve(dirname(file.ini.path), named!) : resolve(given);
  if (await exists(root)) return root;
  const advice = given === undefined ? '; if it has moved, name it with --repos' : '';
  throw new AppError('not_found', `the repository folder ${root} does not exist${advice}`);
}

async function carryAll(
  request: ImportRequest,
  source: Source,
  store: Store,
  instanceKey: InstanceKey,
): Promise<number> {
  const { file, draft, report, progress } = request;
  const uiRows = await source.all('ui');
  const root = await findRoot(rootIn(uiRows), request);
  request.announce(`Repositories stay in ${root}`);
  request.announce(`Times are read in the zone ${new Intl.DateTimeFormat().resolvedOptions().timeZone}`);
  const run = await ImportRun.open({ source, store, instanceKey, root, report, progress });
  for (const [table, collection] of NUMBERED) {
    const lastId = await source.lastId(table);
    await run.commit((transaction) => run.reserve(transaction, collection, lastId));
  }

  const permissions = await Permissions.read(run);
  await carryUsers(run, permissions);
  await carryUserGroups(run, permissions);
  await carryJournal(run);

  file.hasInlineComments = source.hasOldRules;
  const hgrc = hgrcFrom(uiRows, report);
  if (hgrc) await draft.addFile(HGRC, hgrc);
  await writeFileDurably(draft.iniPath, translateIni(file, { root, hasHgrc: hgrc !== '' }, report), 0o600);
  // Other variables would count as fixed settings, and keep the database's values out of the store.
  const env = { FALIRO_HG_PATH: process.env['FALIRO_HG_PATH'] };
  const settings = loadSettings({ configFile: draft.iniPath, flags: { hg_config: '' }, env });
  await reviewIni(file, settings, report);
  const site = await carrySiteSettings(run, settings, permissions, uiRows);
  await carryHooks(run, uiRows);

  const tools = request.toolsFor(settings);
  const systems = tools.transfers;
  await carryRepoGroups(run);
  await carryRepos(run, systems);
  await carryGrants(run, permissions);
  await carryFollowings(run);
  await carryReviews(run);
  const comparisons = await checkRights(run, site);
  // Only now, since deleted repositories get new ids, which no row must mistake for its own.
  await inspectFolders(run, systems);
  await carryGists(run, tools, settings, draft.folder.scratchDir);

  const notifications = await source.count('notifications');
  if (notifications > 0)
    report.note('lost', `messages in users' inboxes: ${notifications}; Faliro sends mail only`);
  await run.commit((transaction) => transaction.record('server.imported', SERVER_SUBJECT, {}));
  return comparisons;
}
