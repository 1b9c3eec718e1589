import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startDaemon } from '../../../support/daemon.ts';
import { tempFolder } from '../../../support/fixtures.ts';

/** Whatever the daemon does in the background runs none of these. */
const IN_REQUESTS =
  /\b(upload-pack|update-ref|rev-list|cat-file|config|rev-parse|show-ref)\b|%\(objectname\) %\(refname\)$/gm;

/** A daemon whose git notes each of its runs, and has `home` to itself. */
export async function startCounted() {
  const home = tempFolder();
  const [notes, program] = [join(home, 'notes'), join(home, 'git')];
  writeFileSync(program, `#!/bin/sh\necho "$*" >> ${notes}\nexec git "$@"\n`, { mode: 0o755 });
  const daemon = await startDaemon({ git_path: program }, { env: { HOME: home } });

  /** The commands of git that `work` made the daemon start. */
  async function startedBy(work: () => Promise<unknown>) {
    writeFileSync(notes, '');
    await work();
    return readFileSync(notes, 'latin1').match(IN_REQUESTS) ?? ([] as string[]);
  }
  return { daemon, home, startedBy };
}
