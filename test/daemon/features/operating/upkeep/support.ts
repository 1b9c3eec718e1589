import { appendFileSync, existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { faliro } from '../../../../support/daemon.ts';
import { tempFolder, until } from '../../../../support/fixtures.ts';
import { attempt, git } from '../../../../support/run.ts';

export const command = (...args: string[]) => attempt(process.execPath, [faliro, ...args]);

/**
 * A stand-in for git or hg, which hangs when its arguments hold the word that `hangAt` names. It first runs that
 * call's script. `resume` lets it go on, and `release` also ends the trap.
 */
export function hangingProgram(program: string) {
  const folder = tempFolder();
  const [path, trap, reached, released] = [program, 'trap', 'reached', 'released'].map((name) =>
    join(folder, name),
  );
  writeFileSync(path, `#!/bin/sh\n[ -e ${trap} ] && . ${trap}\nexec ${program} "$@"\n`, { mode: 0o755 });
  return {
    path,
    hangAt(word: string, script = ':') {
      const wait = `touch ${reached}; while [ -e ${reached} ] && [ ! -e ${released} ]; do sleep 0.05; done`;
      // A new file, since a shell may still be reading the old one.
      for (const file of [trap, released]) rmSync(file, { force: true });
      writeFileSync(trap, `case " $* " in *" ${word} "*) ${script}; ${wait};; esac\n`);
    },
    reached: () => until(() => existsSync(reached), `${program} to hang`),
    resume: () => rmSync(reached),
    release() {
      // For a shell that has read the trap, and is yet to make its file.
      writeFileSync(released, '');
      for (const file of [trap, reached]) rmSync(file, { force: true });
    },
  };
}

/** Gives a local repository this many more refs below `refs/FOLDER`, all at its HEAD. */
export async function addRefs(repo: string, folder: string, count: number) {
  const head = await git(repo, 'rev-parse', 'HEAD');
  const lines = Array.from({ length: count }, (_, index) => `${head} refs/${folder}/many-${index}\n`);
  appendFileSync(join(repo, '.git/packed-refs'), lines.join(''));
}
