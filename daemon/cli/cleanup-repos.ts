import { AppError } from '../../schemas/errors.ts';
import { type DeletedRepo, listDeletedRepos, purgeRepo } from '../../schemas/methods/repos.ts';
import { parseDuration } from '../../schemas/units.ts';
import { callMethod, type Client, type ClientOptions, withClient } from './client.ts';
import { Prompts } from './prompts.ts';
import { localTime, printLine } from './terminal.ts';

export interface CleanupOptions extends ClientOptions {
  olderThan?: string;
  ask: boolean;
}

export async function cleanupRepos(options: CleanupOptions): Promise<void> {
  const { olderThan, ask } = options;
  const deletedBy = olderThan === undefined ? Infinity : Date.now() - parseAge(olderThan);
  await withClient(options, async (client) => {
    const doomed = await listDeleted(client, deletedBy);
    if (doomed.length === 0)
      return printLine(`There is no deleted repository${olderThan ? ` older than ${olderThan}` : ''}.`);
    for (const repo of doomed) printLine(`${repo.name}  deleted ${localTime(repo.deletedAt)}`);
    const count = doomed.length === 1 ? '1 repository' : `${doomed.length} repositories`;
    const silence = 'nothing was erased; --dont-ask skips the question';
    if (ask && !(await new Prompts().confirm(`Erase ${count} for good?`, silence)))
      return printLine('Nothing was erased.');
    for (const { id, name } of doomed) {
      await callMethod(client, purgeRepo, { id });
      printLine(`Erased ${name}`);
    }
  });
}

/** A bare number would count as seconds, where days may have been meant. */
function parseAge(text: string): number {
  const age = /[dhms]$/i.test(text) ? parseDuration(text) : undefined;
  if (age !== undefined) return age;
  const message = `--older-than must be a time with its unit, such as 30d or 1d12h, not ${JSON.stringify(text)}`;
  throw new AppError('invalid_input', message);
}

async function listDeleted(client: Client, latest: number): Promise<DeletedRepo[]> {
  const found: DeletedRepo[] = [];
  let after: string | undefined;
  do {
    const { items, next } = await callMethod(client, listDeletedRepos, { after });
    found.push(...items.filter(({ deletedAt }) => deletedAt <= latest));
    after = next ?? undefined;
  } while (after !== undefined);
  return found.reverse();
}
