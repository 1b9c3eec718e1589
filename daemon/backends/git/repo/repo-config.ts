import { stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { type Git, showBytes } from './git-program.ts';

export type ObjectFormat = 'sha1' | 'sha256';

/** The parts of a repository's git configuration that govern a push; see git-config(1). */
export interface RepoConfig {
  objectFormat: ObjectFormat;
  isBare: boolean;
  hooksDir: string;
  denyDeletes: boolean;
  denyNonFastForwards: boolean;
  denyDeleteCurrent: boolean;
  denyCurrentBranch: boolean;
  isHidden(ref: string): boolean;
  isForProcReceive(ref: string): boolean;
}

const REMEMBERED = 1000;

/** Asks git once for each version of a repository's `config` file. */
export class RepoConfigs {
  readonly #known = new Map<string, { stamp: string; config: RepoConfig }>();

  async of(git: Git): Promise<RepoConfig> {
    const { ino, ctimeMs, size } = await stat(join(git.gitDir, 'config'));
    const stamp = `${ino}:${ctimeMs}:${size}`;
    const known = this.#known.get(git.gitDir);
    if (known?.stamp === stamp) return known.config;
    const config = parseConfig(
      (await git.run(['config', '--list', '--null'])).toString('latin1'),
      git.gitDir,
    );
    if (this.#known.size >= REMEMBERED) this.#known.clear();
    this.#known.set(git.gitDir, { stamp, config });
    return config;
  }
}

/** Each entry is `key`, or `key` LF `value`, and ends with NUL. */
function parseConfig(listing: string, gitDir: string): RepoConfig {
  const entries = listing.split('\0').map((entry) => {
    const [key = '', ...value] = entry.split('\n');
    return { key, value: value.length > 0 ? value.join('\n') : 'true' };
  });
  const last = (wanted: string): string | undefined => entries.findLast(({ key }) => key === wanted)?.value;
  const isOn = (key: string, fallback: string): boolean =>
    !/^(false|no|off|0|ignore|warn|)$/i.test(last(key) ?? fallback);
  const hiding = entries
    .filter(({ key }) => key === 'transfer.hiderefs' || key === 'receive.hiderefs')
    .map(({ value }) => ({ hides: !value.startsWith('!'), prefix: value.replace(/^!?\^?|\/+$/g, '') }));
  const forProcReceive = entries
    .filter(({ key }) => key === 'receive.procreceiverefs')
    .map(({ value }) => ({ applies: !/^\w*!\w*:/.test(value), prefix: value.replace(/^[\w!]*:|\/+$/g, '') }));
  const hooksPath = showBytes(last('core.hookspath') ?? 'hooks').replace(/^~(?=\/|$)/, homedir);
  return {
    objectFormat: last('extensions.objectformat') === 'sha256' ? 'sha256' : 'sha1',
    isBare: isOn('core.bare', 'true'),
    hooksDir: resolve(gitDir, hooksPath),
    denyDeletes: isOn('receive.denydeletes', 'false'),
    denyNonFastForwards: isOn('receive.denynonfastforwards', 'false'),
    denyDeleteCurrent: isOn('receive.denydeletecurrent', 'refuse'),
    denyCurrentBranch: isOn('receive.denycurrentbranch', 'refuse'),
    isHidden: (ref) => hiding.findLast(({ prefix }) => isWithin(ref, prefix))?.hides ?? false,
    isForProcReceive: (ref) =>
      forProcReceive.findLast(({ prefix }) => isWithin(ref, prefix))?.applies ?? false,
  };
}

const isWithin = (ref: string, prefix: string): boolean => ref === prefix || ref.startsWith(`${prefix}/`);
