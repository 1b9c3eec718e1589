import { setTimeout as sleep } from 'node:timers/promises';
import { AppError } from '../../schemas/errors.ts';
import {
  type ForgeImport,
  getForgeImport,
  type ImportedRepo,
  importForge,
  listImportedRepos,
} from '../../schemas/methods/forge.ts';
import { cancelJob } from '../../schemas/methods/jobs.ts';
import { counted } from '../../schemas/units.ts';
import { callMethod, type Client, type ClientOptions, withClient } from './client.ts';
import { printLine, ProgressLine } from './terminal.ts';
import { readTokenFile } from './token-file.ts';

export interface ForgeOptions extends ClientOptions {
  owner: string;
  tokenFile: string;
  into?: string;
  only?: string[];
  user?: string[];
  trustNames?: true;
  enforceFileLocks?: true;
  dryRun?: true;
}

const POLL_MS = 200;

function pairOf(text: string): [login: string, username: string] {
  const [, login, username] = /^([^=]+)=([^=]+)$/.exec(text) ?? [];
  if (login && username) return [login, username];
  throw new AppError('invalid_input', `--user must be LOGIN=USERNAME, not ${text}`);
}

function printNotes(
  { problems, leftBehind }: Pick<ImportedRepo, 'problems' | 'leftBehind'>,
  indent: string,
): void {
  for (const words of leftBehind) printLine(`${indent}left behind: ${words}`);
  for (const words of problems) printLine(`${indent}PROBLEM: ${words}`);
}

function printRepo(repo: ImportedRepo, dryRun: boolean): void {
  const { name, outcome, verified } = repo;
  const facts = [
    ...(verified
      ? [`${counted(verified.refs, 'ref')} and ${counted(verified.largeFiles, 'LFS object')} verified`]
      : []),
    counted(repo.grants, 'grant'),
    counted(repo.protections, 'protection'),
    counted(repo.pullRequests, 'pull request') + (dryRun ? '' : ` with ${counted(repo.comments, 'comment')}`),
  ];
  const details = outcome === 'new' || outcome === 'updated' ? `: ${facts.join(', ')}` : '';
  printLine(`${outcome.padEnd(8)} ${name}${repo.private ? ' (private)' : ''}${details}`);
  printNotes(repo, ' '.repeat(9));
}

function printPeople({ people, dryRun }: ForgeImport): void {
  const named = (wanted: string): string =>
    people
      .filter(({ outcome }) => outcome === wanted)
      .map(({ login, username }) => (username === login ? login : `${login} as ${username}`))
      .join(', ');
  if (named('matched')) printLine(`Accounts that are here already: ${named('matched')}`);
  if (named('created'))
    printLine(`Accounts ${dryRun ? 'to be ' : ''}made, without a password: ${named('created')}`);
}

/** Prints each repository as it ends, and returns the import once that has. Ctrl-C cancels it. */
async function follow(client: Client, id: number): Promise<{ ended: ForgeImport; repos: ImportedRepo[] }> {
  const cancel = (): void => void callMethod(client, cancelJob, { id }).catch(() => {});
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, cancel);
  const progress = new ProgressLine();
  const repos = new Map<string, ImportedRepo>();
  // The last page may grow, so it is asked for again. An import that begins again after a restart lists anew.
  for (let after: string | undefined; ; await sleep(POLL_MS)) {
    const current = await callMethod(client, getForgeImport, { id });
    for (let hasMore = true; hasMore;) {
      const { items, next } = await callMethod(client, listImportedRepos, { id, after });
      for (const repo of items.filter(({ forgeName }) => !repos.has(forgeName))) {
        progress.clear();
        printRepo(repo, current.dryRun);
        repos.set(repo.forgeName, repo);
      }
      [after, hasMore] = [next ?? after, next !== null];
    }
    if (current.state !== 'running') {
      progress.clear();
      return { ended: current, repos: [...repos.values()] };
    }
    const { progress: step = '', done = null, total = null } = current.job ?? {};
    if (step) progress.show(done === null ? step : `[${done + 1}/${total}] ${step}`);
  }
}

export async function runForgeImport(forgeUrl: string, options: ForgeOptions): Promise<void> {
  const { owner, into, only, trustNames, enforceFileLocks, dryRun } = options;
  const users = Object.fromEntries((options.user ?? []).map(pairOf));
  const token = await readTokenFile(options.tokenFile);
  const params = { url: forgeUrl, owner, token, into, only, users, trustNames, enforceFileLocks, dryRun };
  const { ended, repos } = await withClient(options, async (client) =>
    follow(client, (await callMethod(client, importForge, params)).id),
  );

  const failure = ended.state === 'failed' ? ended.problems.pop() : undefined;
  printPeople(ended);
  printNotes(ended, '');
  if (ended.people.some(({ outcome }) => outcome === 'unclear'))
    printLine(
      '--user LOGIN=USERNAME names the account of one person, and --trust-names takes each namesake for theirs.',
    );
  if (failure) throw new AppError('remote_failed', failure);
  const whole = repos.filter(({ problems }) => problems.length === 0).length;
  printLine(
    `${whole} of ${repos.length} repositories ${dryRun ? 'can be imported' : 'are imported and verified'}.`,
  );
  if (dryRun) printLine('This was a dry run: nothing was changed.');
  const problems = repos.reduce((sum, repo) => sum + repo.problems.length, ended.problems.length);
  if (problems > 0)
    throw new AppError('conflict', `${counted(problems, 'problem')}; the same command goes on from here`);
}
