import { AppError } from '../../../../schemas/errors.ts';
import type { JobRun } from '../../../base/background/job.ts';
import type { Transaction } from '../../../base/store/store.ts';
import type { ImportRecord } from './records.ts';
import type { ForgeRepo } from '../sources/forge.ts';
import { importTeams } from './access.ts';
import { People } from './people.ts';
import { importRepo } from './repo.ts';
import { attempt, type ImportRun, note, type Notes } from './run.ts';

const NEVER_IMPORTED =
  'issues, wikis, releases, packages, builds and their results, labels, attachments, webhooks, keys and file locks';

function choose(all: ForgeRepo[], { only, owner }: ImportRun['choices']): ForgeRepo[] {
  const isNamed = (repo: ForgeRepo, name: string): boolean => repo.name.toLowerCase() === name.toLowerCase();
  const unknown = only?.find((name) => !all.some((repo) => isNamed(repo, name)));
  if (unknown)
    throw new AppError('not_found', `\`${owner}\` has no repository \`${unknown}\` that the token can see`, {
      field: 'only',
    });
  return only ? all.filter((repo) => only.some((name) => isNamed(repo, name))) : all;
}

/** Goes through all repositories, and stores the report of each as it ends. */
export async function importOrganisation(
  run: ImportRun,
  importId: number,
  report: JobRun['report'],
): Promise<void> {
  const { forge, records, store, caller, choices } = run;
  const notes: Notes = { problems: [], leftBehind: [NEVER_IMPORTED] };
  const people = new People(run, notes);
  const save = (transaction: Transaction, changes: Partial<ImportRecord> = {}): void => {
    const members = [...people.members.values()].map(({ login, username, outcome }) => ({
      login,
      username,
      outcome,
    }));
    records.imports.update(transaction, importId, { ...notes, people: members, ...changes });
  };

  report('Listing repositories');
  const repos = choose(await forge.repos(), choices);
  if (repos.length === 0)
    note(notes.problems, `\`${choices.owner}\` has no repository that the token can see`);
  report('Reading teams');
  const teams = await attempt(
    run,
    notes,
    'no access is carried over, since the teams could not be imported',
    () => importTeams(run, people),
  );
  await store.commit(caller, (transaction) => {
    records.clearReports(transaction, importId);
    save(transaction, { repoCount: repos.length });
  });

  for (const [at, source] of repos.entries()) {
    const step: JobRun['report'] = (words, done, total) =>
      report(`${source.name}: ${words}${total === undefined ? '' : ` ${done}/${total}`}`, at, repos.length);
    const result = await importRepo({ ...run, report: step }, { people, teams }, source);
    await store.commit(caller, (transaction) => {
      records.reports.insert(transaction, { ...result, importId });
      save(transaction);
    });
  }
}
