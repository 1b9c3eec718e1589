import { cpSync } from 'node:fs';
import { buildHistory } from '../../../../support/histories.ts';

/** Puts the sample history of each system on the daemon, as `<type>/main`, `<type>/fork` and `<type>/lib`. */
export async function serveSamples(daemon) {
  const samples = await Promise.all([buildHistory('git'), buildHistory('hg')]);
  for (const { type, path, forkPath, libPath } of samples)
    for (const [name, from] of Object.entries({ main: path, fork: forkPath, lib: libPath }))
      cpSync(from, daemon.repoPath(`${type}/${name}`), { recursive: true });
  await daemon.rpc('repo.rescan');
  return samples.map((sample) => ({ ...sample, repo: `${sample.type}/main`, fork: `${sample.type}/fork` }));
}
