import { access, constants, readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { AppError } from '../../../../schemas/errors.ts';
import { joinPath } from '../../../../schemas/paths.ts';
import { recognize } from '../../../features/operating/rescan/scan.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { Transfers } from '../../../vcs/contract/transfer.ts';
import { isKallitheaHook } from '../../../vcs/repos/kallithea-hook.ts';
import type { ImportRun } from './import-run.ts';
import { BLANK_REPO } from './repos.ts';

const DELETED = /^rm__(\d{4})(\d\d)(\d\d)_(\d\d)(\d\d)(\d\d)_(\d{3})\d{3}_(?:_(\P{Cc}+)$)?/u;

const textOf = (path: string): Promise<string> => readFile(path, 'latin1').catch(() => '');

/** Returns whether the folder holds the repository. Nothing here writes. */
async function inspect(
  { catalog, report }: ImportRun,
  systems: Transfers,
  repo: RepoRecord,
): Promise<boolean> {
  const [name, path] = [repo.name, catalog.pathOf(repo)];
  if (!(await systems[repo.type].recognize(path).catch(() => undefined))) {
    report.note(
      'todo',
      `\`${name}\` has no readable ${repo.type} repository on disk: restore it, or run \`faliro repo-scan --remove-missing\``,
    );
    return false;
  }
  await access(path, constants.W_OK).catch(() =>
    report.note('todo', `Let the server's system user write to ${path}`),
  );
  for (const hook of ['pre-receive', 'post-receive'])
    if (await isKallitheaHook(join(path, 'hooks', hook)).catch(() => false))
      report.note('hookFiles', `${name}/hooks/${hook}`);
  if (/^[^#;\n]*python:\s*(kallithea|rhodecode)\./m.test(await textOf(join(path, '.hg/hgrc'))))
    report.note('todo', `Remove the hook that calls Kallithea's Python from ${name}/.hg/hgrc`);
  if (repo.forkOfId !== null && /^largefiles$/m.test(await textOf(join(path, '.hg/requires'))))
    report.note(
      'todo',
      `Link the largefiles of its origin into ${name}/.hg/largefiles: Faliro reads no shared cache`,
    );
  return true;
}

/** Deleted folders have no rows. With a record they can be listed, restored and purged. */
async function adoptDeleted(
  run: ImportRun,
  systems: Transfers,
  group: { id: number; name: string } | undefined,
): Promise<void> {
  const { catalog, report } = run;
  const parent = group?.name ?? '';
  for (const entry of (await readdir(join(catalog.root, parent)).catch((): string[] => [])).sort()) {
    const [isDeleted, year, month, day, hour, minute, second, ms, leaf] = DELETED.exec(entry) ?? [];
    if (!isDeleted) continue;
    const folder = joinPath(parent, entry);
    const at = new Date(`${year}-${month}-${day}T${hour}:${minute}:${second}.${ms}`).getTime();
    const found = await recognize(systems, join(catalog.root, folder)).catch(() => undefined);
    if (!found || !leaf || Number.isNaN(at)) {
      report.note('lost', `the deleted folder ${folder}: it is no repository, so only you can erase it`);
      continue;
    }
    const fields = {
      name: joinPath(parent, leaf),
      type: found.type,
      groupId: group?.id ?? null,
      ownerId: run.firstAdminId,
    };
    await run.commit((transaction) =>
      catalog.repos.insert(transaction, {
        ...BLANK_REPO,
        ...fields,
        createdAt: at,
        changedAt: at,
        deleted: { at, by: null, folder },
      }),
    );
    report.count('deleted repositories, to restore or purge');
  }
}

/** Compares the records with what lies under the root. */
export async function inspectFolders(run: ImportRun, systems: Transfers): Promise<void> {
  const { catalog } = run;
  const repos = catalog.repos.all();
  let found = 0;
  for (const [index, repo] of repos.entries()) {
    if (await inspect(run, systems, repo)) found++;
    run.progress('folders', index + 1, repos.length);
  }
  if (found === 0 && repos.length > 0)
    throw new AppError(
      'not_found',
      `${catalog.root} holds none of the repositories, such as ${repos[0]!.name}; name their folder with --repos`,
    );
  for (const group of [undefined, ...catalog.groups.all()]) await adoptDeleted(run, systems, group);
}
