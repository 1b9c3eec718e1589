import { AppError } from '../../schemas/errors.ts';
import { listRepos } from '../../schemas/methods/repos.ts';
import { checkRepo, checkStore, type Findings } from '../../schemas/methods/upkeep.ts';
import { callMethod, type Client, type ClientOptions, withClient } from './client.ts';
import { printLine } from './terminal.ts';

export interface CheckOptions extends ClientOptions {
  quick?: boolean;
}

async function* allRepos(client: Client): AsyncGenerator<{ ref: number; name: string }> {
  for (let after: string | null | undefined; after !== null;) {
    const { items, next } = await callMethod(client, listRepos, { after });
    for (const { id, name } of items) yield { ref: id, name };
    after = next;
  }
}

export async function check(names: string[], { quick, ...options }: CheckOptions): Promise<void> {
  let [checked, faults] = [0, 0];
  function show(subject: string, { problems, remarks }: Findings): void {
    faults += problems.length;
    for (const problem of problems) printLine(`PROBLEM  ${subject}: ${problem}`);
    for (const remark of remarks) printLine(`note     ${subject}: ${remark}`);
    if (problems.length === 0 && process.stdout.isTTY) printLine(`ok       ${subject}`);
  }
  await withClient(options, async (client) => {
    if (names.length === 0) show('the store', await callMethod(client, checkStore, {}));
    for await (const { ref, name } of names.length > 0
      ? names.map((each) => ({ ref: each, name: each }))
      : allRepos(client)) {
      const unchecked = (error: unknown): Findings => {
        if (!(error instanceof AppError)) throw error;
        return { problems: [`it could not be checked: ${error.message}`], remarks: [] };
      };
      show(name, await callMethod(client, checkRepo, { repo: ref, quick }).catch(unchecked));
      checked++;
    }
  });
  if (faults > 0)
    throw new AppError('corrupt_input', faults === 1 ? 'found 1 problem' : `found ${faults} problems`);
  printLine(
    `No problem in ${names.length === 0 ? 'the store or in ' : ''}${checked} ${checked === 1 ? 'repository' : 'repositories'}.`,
  );
}
