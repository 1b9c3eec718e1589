import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ignoreMissing, statOf, writeFileDurably } from '../../base/system/files.ts';
import { isOn, readHgrc } from './hgrc.ts';

// The choice lies in `.hg/hgrc`, so that it travels with the folder and holds for hg on the server's shell too.

export interface Phases {
  publishing: boolean;
  /** Markers are exchanged, and extension/evolving.py loads `evolve` and `topic`. */
  hasEvolution: boolean;
}

const START = '# From here to the end mark, Faliro keeps the setting "publishing".\n';
const END = '# End mark.\n';

export const hgrcOf = (repoPath: string): string => join(repoPath, '.hg', 'hgrc');

/** `siteFile` is the setting `hg_config`. */
export async function readPhases(siteFile: string, repoPath: string): Promise<Phases> {
  const config = await readHgrc(siteFile, hgrcOf(repoPath));
  return {
    publishing: isOn(config, 'phases.publish', true),
    hasEvolution: isOn(config, 'faliro.evolution', false),
  };
}

/** Our lines go last, where they win. The others stay byte for byte. */
export async function writePhases(repoPath: string, { publishing, hasEvolution }: Phases): Promise<void> {
  const path = hgrcOf(repoPath);
  const old = (await readFile(path, 'latin1').catch(ignoreMissing)) ?? '';
  const [start, end] = [old.indexOf(START), old.indexOf(END, old.indexOf(START))];
  // What follows our lines may rely on their last section.
  const hasOurs = start >= 0 && end >= 0 && /^(\s|[#;][^\n]*(\n|$))*(\[|$)/.test(old.slice(end + END.length));
  const others = hasOurs
    ? old.slice(0, start) + old.slice(end + END.length)
    : old.replace(START, '').replace(END, '');
  const evolution = '[experimental]\nevolution = all\n[faliro]\nevolution = yes\n';
  const ours = `${START}[phases]\npublish = ${publishing ? 'yes' : 'no'}\n${hasEvolution ? evolution : ''}${END}`;
  const mode = (await statOf(path))?.mode;
  await writeFileDurably(path, Buffer.from(others.replace(/(?<=[^\n])$/, '\n') + ours, 'latin1'), mode);
}

/** Evolution stays on once it was, since clones must go on learning which changesets are obsolete. */
export async function setPublishing(siteFile: string, repoPath: string, publishing: boolean): Promise<void> {
  const before = await readPhases(siteFile, repoPath);
  const hasEvolution = before.hasEvolution || !publishing;
  if (before.publishing !== publishing || before.hasEvolution !== hasEvolution)
    await writePhases(repoPath, { publishing, hasEvolution });
}
