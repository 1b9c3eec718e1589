import { realpath } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { AppError } from '../../schemas/errors.ts';
import { getJob } from '../../schemas/methods/jobs.ts';
import { getSearchStatus, reindex } from '../../schemas/methods/search.ts';
import { formatBytes } from '../../schemas/units.ts';
import { callMethod, type Client, type ClientOptions, withClient } from './client.ts';
import { settingsFrom } from './options.ts';
import { printLine } from './terminal.ts';

export interface IndexOptions extends ClientOptions {
  full?: boolean;
  indexOnly?: string;
  updateOnly?: string;
  repoLocation?: string;
}

const POLL_MS = 100;
/** The least time between two progress lines about the same repository. */
const LINE_MS = 2000;

export async function indexCreate(options: IndexOptions): Promise<void> {
  const { full = false, indexOnly, updateOnly } = options;
  await checkLocation(options);
  const lists = [indexOnly, updateOnly].filter((list) => list !== undefined);
  const repos = lists.flatMap((list) => list.split(',').map((name) => name.trim())).filter(Boolean);
  if (lists.length > 0 && repos.length === 0)
    throw new AppError('invalid_input', '--index-only and --update-only need the name of a repository');
  await withClient(options, async (client) => {
    const { jobId } = await callMethod(client, reindex, { full, ...(repos.length > 0 && { repos }) });
    await follow(client, jobId);
    const { files, commits, bytes } = await callMethod(client, getSearchStatus, {});
    printLine(`Done. Files in the index: ${files}, commits: ${commits}, size: ${formatBytes(bytes)}`);
  });
}

/** The index is of the server's own repositories, so any other folder would be ignored without a word. */
async function checkLocation(options: IndexOptions): Promise<void> {
  if (options.repoLocation === undefined) return;
  if (options.url) throw new AppError('invalid_input', '--repo-location cannot be used with --url');
  const actual = settingsFrom(options).repos_dir;
  const [given, own] = await Promise.all(
    [options.repoLocation, actual].map((path) => realpath(path).catch(() => path)),
  );
  if (given !== own)
    throw new AppError(
      'invalid_input',
      `--repo-location must be left out, or be the repository folder ${actual}`,
    );
}

async function follow(client: Client, id: number): Promise<void> {
  for (let shown = { line: '', done: -1, at: 0 }; ; await sleep(POLL_MS)) {
    const { state, error, progress, done, total } = await callMethod(client, getJob, { id });
    if (state === 'done') return;
    if (state === 'failed') throw new AppError('conflict', error ?? 'indexing failed');
    const line = `[${Number(done) + 1}/${total}] ${progress}`;
    if (done === null || line === shown.line || (done === shown.done && Date.now() - shown.at < LINE_MS))
      continue;
    printLine(line);
    shown = { line, done, at: Date.now() };
  }
}
