import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { AppError } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { exists } from '../../../base/system/files.ts';
import { runProgram } from '../../../base/system/program.ts';
import { Gists, type NewFile, type NewRevision } from '../../../features/team/gists/records.ts';
import type { Bytes, History } from '../../../vcs/contract/history.ts';
import type { VcsTools } from '../../../vcs/contract/tools.ts';
import type { Row } from './database/row.ts';
import type { ImportRun } from './import-run.ts';

const GIST_STORE = '.rc_gist_store';

const decode = (bytes: Bytes): string => Buffer.from(bytes, 'latin1').toString();

/** Oldest first. */
async function readRevisions({ users }: ImportRun, history: History): Promise<NewRevision[]> {
  const { ids } = await history.log({ skip: 0, limit: Infinity });
  const contents = new Map<string, Buffer>();
  const revisions: NewRevision[] = [];
  for (const { id, author, date } of await history.changesets(ids.toReversed())) {
    const files: NewFile[] = [];
    for await (const entries of history.walk(id, '')) {
      for (const { path, contentId } of entries) {
        if (!contents.has(contentId)) contents.set(contentId, await buffer(history.read(contentId)));
        files.push({ name: decode(path), bytes: contents.get(contentId)! });
      }
    }
    const [, name = '', email = ''] = /^(.*?)\s*(?:<(.*)>)?$/s.exec(decode(author)) ?? [];
    revisions.push({ hash: id, author: users.findByLogin(email)?.username ?? name, time: date, files });
  }
  return revisions;
}

/** Kallithea keeps each gist in a Mercurial repository; we keep it in the store. */
export async function carryGists(
  run: ImportRun,
  tools: Pick<VcsTools, 'openHistory'>,
  settings: Settings,
  scratchDir: string,
): Promise<void> {
  const { source, store, catalog, report } = run;
  const rows = (await source.all('gists')).filter(
    (row) => (row.expiry('gist_expires') ?? Infinity) > Date.now(),
  );
  const expired = (await source.count('gists')) - rows.length;
  if (expired > 0) report.note('lost', `gists that had expired: ${expired}`);
  if (rows.length === 0) return;
  const hg = await runProgram(settings.hg_path, ['version', '--quiet']).catch(() => undefined);
  if (hg?.exitCode !== 0)
    throw new AppError(
      'unavailable',
      `reading the gists takes Mercurial, and \`${settings.hg_path}\` does not run`,
    );

  const gists = new Gists(store);
  const reader = tools.openHistory('hg', scratchDir);

  async function carry(row: Row): Promise<void> {
    const accessId = row.text('gist_access_id');
    const path = join(catalog.root, GIST_STORE, accessId);
    if (!/^[\w-]+$/.test(accessId) || !(await exists(join(path, '.hg'))))
      throw new AppError('not_found', `its repository is missing from ${GIST_STORE}`);
    const revisions = await readRevisions(run, reader.open({ path, generation: 0 })).catch(() => {
      throw new AppError('corrupt_input', `Mercurial cannot read its repository in ${GIST_STORE}`);
    });
    const createdAt = row.time('created_on') ?? 0;
    const gist = {
      id: row.id,
      accessId,
      type: row.text('gist_type') === 'public' ? ('public' as const) : ('private' as const),
      ownerId: run.ownerId(row, `gist ${row.id}`),
      description: row.text('gist_description'),
      createdAt,
      modifiedAt: row.time('modified_at') ?? createdAt,
      expiresAt: row.expiry('gist_expires'),
    };
    await run.commit((transaction) => gists.add(transaction, gist, revisions));
    report.count('gists');
  }

  try {
    for (const [index, row] of rows.entries()) {
      await carry(row).catch((error: unknown) => {
        if (!(error instanceof AppError)) throw error;
        // Not by its access id, which is the secret of a private gist.
        report.note('lost', `gist ${row.id}: ${error.message}`);
      });
      run.progress('gists', index + 1, rows.length);
    }
  } finally {
    await reader.close();
  }
}
