import { refreshRepos, type RescanReport, rescanRepos } from '../../schemas/methods/rescan.ts';
import { callMethod, type ClientOptions, withClient } from './client.ts';
import { warnOnce } from './options.ts';
import { printLine } from './terminal.ts';

export interface ScanOptions extends ClientOptions {
  removeMissing?: true;
  installGitHooks?: true;
  overwriteGitHooks?: true;
}

export function printScan({ added, missing, skipped }: RescanReport, removed: boolean): void {
  for (const name of added) printLine(`Added ${name}`);
  for (const name of missing) printLine(`${removed ? 'Removed' : 'Missing on disk:'} ${name}`);
  for (const { folder, reason } of skipped) printLine(`Skipped ${folder}: ${reason}`);
  printLine(
    `${added.length} added, ${missing.length} ${removed ? 'removed' : 'missing'}, ${skipped.length} skipped.`,
  );
  if (missing.length > 0 && !removed) printLine('--remove-missing erases the records of the missing ones.');
}

export async function scanRepos(options: ScanOptions): Promise<void> {
  const forgetMissing = options.removeMissing ?? false;
  if (options.installGitHooks ?? options.overwriteGitHooks)
    warnOnce('Faliro needs no hook files, so it installs none');
  printScan(
    await withClient(options, (client) => callMethod(client, rescanRepos, { forgetMissing })),
    forgetMissing,
  );
}

export async function updateMetadata(
  names: string[],
  options: ClientOptions & { updateOnly?: string },
): Promise<void> {
  const repos = [...names, ...(options.updateOnly?.split(',') ?? [])].map((name) => name.trim());
  const params = repos.length > 0 ? { repos } : {};
  const { checked, changed } = await withClient(options, (client) =>
    callMethod(client, refreshRepos, params),
  );
  for (const name of changed) printLine(`Updated ${name}`);
  printLine(`${checked} checked, ${changed.length} updated.`);
}
