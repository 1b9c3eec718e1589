import { mkdtemp, rm, rmdir } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { AppError } from '../../schemas/errors.ts';
import { settingTable } from '../../schemas/settings/index.ts';
import { vcsToolsFor } from '../app/vcs-tools.ts';
import { SettingsFile } from '../base/config/settings-file.ts';
import { DataFolder } from '../base/store/data-folder.ts';
import { exists } from '../base/system/files.ts';
import { Draft } from '../compat/kallithea/import/draft.ts';
import type { Progress } from '../compat/kallithea/import/import-run.ts';
import { importKallithea } from '../compat/kallithea/import/import.ts';
import { Report } from '../compat/kallithea/import/report.ts';
import { printLine, ProgressLine } from './terminal.ts';

export interface ImportOptions {
  data?: string;
  repos?: string;
  dryRun?: true;
}

const REPORT_FILE = 'import-report.txt';
const NOTES_ON_SCREEN = 20;

/** Shows the start and the end of each step in any case. Ctrl-C ends it. */
function watchProgress(line: ProgressLine): Progress {
  let isStopped = false;
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => (isStopped = true));
  let shown = '';
  return (step, done, total) => {
    if (isStopped) throw new AppError('cancelled', 'stopped, and nothing was imported');
    line.show(`${step}: ${done} of ${total}`, step !== shown || done >= total);
    shown = step;
  };
}

export async function runImport(ini: string, { data, repos, dryRun }: ImportOptions): Promise<void> {
  const file = SettingsFile.read(resolve(ini));
  const target = new DataFolder(resolve(data ?? settingTable.data_dir.fallback));
  await new Draft(target).checkTargetIsFree();
  const place = dryRun ? new DataFolder(await mkdtemp(join(tmpdir(), 'faliro-dry-run-'))) : target;
  const isNew = !(await exists(place.path));
  const draft = new Draft(place);
  const report = new Report();
  const preface: string[] = [];
  const announce = (line: string): void => {
    preface.push(line);
    printLine(line);
  };
  const progressLine = new ProgressLine();
  let verdict: string;
  try {
    const comparisons = await importKallithea({
      toolsFor: vcsToolsFor,
      file,
      root: repos,
      draft,
      report,
      announce,
      progress: watchProgress(progressLine),
    });
    verdict = `Every user's rights on every repository and group are unchanged (${comparisons} comparisons).`;
    await draft.addFile(REPORT_FILE, [...preface, '', ...report.lines(), '', verdict, ''].join('\n'));
    if (!dryRun) await draft.publish();
  } finally {
    progressLine.clear();
    await draft.discard();
    if (dryRun) await rm(place.path, { recursive: true });
    // It is empty only after a failure.
    else if (isNew) await rmdir(place.path).catch(() => {});
  }
  const ending = dryRun
    ? ['This was a dry run: nothing was kept.']
    : [
        `The whole report is in ${join(target.path, REPORT_FILE)}`,
        `Start the server with: faliro serve --data ${target.path}`,
      ];
  for (const line of ['', ...report.lines(dryRun ? undefined : NOTES_ON_SCREEN), '', verdict, ...ending])
    printLine(line);
}
