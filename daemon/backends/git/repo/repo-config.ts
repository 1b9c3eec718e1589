import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { LRUCache } from 'lru-cache';
import { AppError } from '../../../../schemas/errors.ts';
import type { ObjectFormat } from '../../../../schemas/history.ts';
import { markOf } from '../../../base/system/disk-mark.ts';
import { hasReftable, needsNewerGit } from './formats.ts';
import { type Git, showBytes } from './git-program.ts';

/** The parts of a repository's git configuration that govern pushes and fetches; see git-config(1). */
export interface RepoConfig {
  objectFormat: ObjectFormat;
  isBare: boolean;
  hooksDir: string;
  /** The shell commands of `hook.<name>.command` for an event, in their order. */
  hookCommands(event: string): string[];
  /** The option of `git index-pack` that `receive.fsckObjects` asks for, if it is on. */
  strictOption: string | undefined;
  denyDeletes: boolean;
  denyNonFastForwards: boolean;
  denyDeleteCurrent: boolean;
  /** What a push to a branch that is checked out does. */
  onCurrentBranch: 'refuse' | 'updateInstead' | 'ignore';
  /** Its refs are files, and it uses no extension that we do not know. */
  hasRefFiles: boolean;
  /** To move a ref, git would do more than write its file: keep a log, set permissions or run a hook. */
  doesMoreOnRefUpdates: boolean;
  isHidden(ref: string): boolean;
  isHiddenFromFetch(ref: string): boolean;
  isForProcReceive(ref: string): boolean;
}

const HARMLESS_EXTENSION = /^extensions\.(objectformat|partialclone|preciousobjects|worktreeconfig)$/;

interface Entry {
  file: string;
  key: string;
  value: string;
}

interface Known {
  /** All that git has read, or would read if they existed. */
  files: string[];
  mark: string;
  config: RepoConfig;
}

/** Asks git once for each version of the files that configure a repository. */
export class RepoConfigs {
  readonly #known = new LRUCache<string, Known>({ max: 1000 });

  /** Undefined if that would take git. */
  async known({ gitDir }: Git): Promise<RepoConfig | undefined> {
    const known = this.#known.get(gitDir);
    return known && (await markOf(known.files)).text === known.mark ? known.config : undefined;
  }

  async of(git: Git): Promise<RepoConfig> {
    return (await this.known(git)) ?? this.#read(git);
  }

  async #read(git: Git): Promise<RepoConfig> {
    const startedAt = Date.now();
    const listing = await git.run(['config', '--list', '--null', '--show-origin']);
    const entries = parseEntries(listing.toString('latin1'));
    // An older git only warns, and reads nothing of the repository's file.
    if (!entries.some(({ key }) => key === 'extensions.refstorage') && (await hasReftable(git.gitDir)))
      throw new AppError('unavailable', needsNewerGit('this repository'));
    const config = parseConfig(entries, git.gitDir);
    const files = filesBehind(entries, git.gitDir);
    const { text, isSettled } = await markOf(files, startedAt);
    if (isSettled) this.#known.set(git.gitDir, { files, mark: text, config });
    return config;
  }
}

/** Each entry is its origin, NUL, `key` or `key` LF `value`, and NUL. */
const parseEntries = (listing: string): Entry[] =>
  Array.from(
    listing.matchAll(/(?:file:)?([^\0]*)\0([^\0\n]*)(?:\n([^\0]*))?\0/g),
    ([, file, key, value]) => ({
      file: showBytes(file!),
      key: key!,
      value: value ?? 'true',
    }),
  );

const expandHome = (path: string): string => showBytes(path).replace(/^~(?=\/|$)/, homedir);

function filesBehind(entries: Entry[], gitDir: string): string[] {
  const usual = [
    '/etc/gitconfig',
    join(homedir(), '.gitconfig'),
    join(process.env['XDG_CONFIG_HOME'] || join(homedir(), '.config'), 'git', 'config'),
    join(gitDir, 'config'),
  ];
  const included = entries
    .filter(({ key }) => /^include(if\..*)?\.path$/.test(key))
    .map(({ file, value }) => resolve(dirname(file), expandHome(value)));
  return [...new Set([...usual, ...included, ...entries.map(({ file }) => resolve(file))])];
}

const lastIn = (entries: Entry[], wanted: string): string | undefined =>
  entries.findLast(({ key }) => key === wanted)?.value;

const isTrue = (value: string): boolean => !/^(false|no|off|0|ignore|warn|)$/i.test(value);

/** See git-hook(1). An empty event clears those that were named before. */
function hookCommands(entries: Entry[], event: string): string[] {
  const names = new Set<string>();
  for (const { key, value } of entries) {
    const name = /^hook\.(.+)\.event$/.exec(key)?.[1];
    if (name === undefined || (value !== event && value !== '')) continue;
    names.delete(name);
    if (value === event) names.add(name);
  }
  const isEnabled = (name: string): boolean => isTrue(lastIn(entries, `hook.${name}.enabled`) ?? 'true');
  return [...names]
    .filter((name) => isEnabled(name) && isEnabled(event))
    .map((name) => showBytes(lastIn(entries, `hook.${name}.command`) ?? 'false'));
}

function strictOption(entries: Entry[]): string {
  const rules = entries.flatMap(({ key, value }) => {
    const id = /^receive\.fsck\.(\w+)$/.exec(key)?.[1];
    return id ? `${id}=${id === 'skiplist' ? expandHome(value) : value}` : [];
  });
  return rules.length > 0 ? `--strict=${rules.join()}` : '--strict';
}

function parseConfig(entries: Entry[], gitDir: string): RepoConfig {
  const last = (key: string): string | undefined => lastIn(entries, key);
  const isOn = (key: string, fallback: string): boolean => isTrue(last(key) ?? fallback);
  const onCurrent = last('receive.denycurrentbranch') ?? 'refuse';
  const hiderFor = (service: string): ((ref: string) => boolean) => {
    const rules = entries
      .filter(({ key }) => key === 'transfer.hiderefs' || key === `${service}.hiderefs`)
      .map(({ value }) => ({ hides: !value.startsWith('!'), prefix: value.replace(/^!?\^?|\/+$/g, '') }));
    return (ref) => rules.findLast(({ prefix }) => isWithin(ref, prefix))?.hides ?? false;
  };
  const isUnknownExtension = ({ key, value }: Entry): boolean =>
    key.startsWith('extensions.') &&
    !HARMLESS_EXTENSION.test(key) &&
    !(key.endsWith('.refstorage') && value === 'files');
  const isBare = isOn('core.bare', 'true');
  const forProcReceive = entries
    .filter(({ key }) => key === 'receive.procreceiverefs')
    .map(({ value }) => ({ applies: !/^\w*!\w*:/.test(value), prefix: value.replace(/^[\w!]*:|\/+$/g, '') }));
  return {
    objectFormat: last('extensions.objectformat') === 'sha256' ? 'sha256' : 'sha1',
    isBare,
    hooksDir: resolve(gitDir, expandHome(last('core.hookspath') ?? 'hooks')),
    denyDeletes: isOn('receive.denydeletes', 'false'),
    denyNonFastForwards: isOn('receive.denynonfastforwards', 'false'),
    denyDeleteCurrent: isOn('receive.denydeletecurrent', 'refuse'),
    onCurrentBranch: /^updateinstead$/i.test(onCurrent)
      ? 'updateInstead'
      : isTrue(onCurrent)
        ? 'refuse'
        : 'ignore',
    hookCommands: (event) => hookCommands(entries, event),
    strictOption: isOn('receive.fsckobjects', last('transfer.fsckobjects') ?? 'false')
      ? strictOption(entries)
      : undefined,
    hasRefFiles: !entries.some(isUnknownExtension),
    doesMoreOnRefUpdates:
      isOn('core.logallrefupdates', String(!isBare)) ||
      entries.some(({ key }) => key === 'core.sharedrepository' || key.startsWith('hook.')),
    isHidden: hiderFor('receive'),
    isHiddenFromFetch: hiderFor('uploadpack'),
    isForProcReceive: (ref) =>
      forProcReceive.findLast(({ prefix }) => isWithin(ref, prefix))?.applies ?? false,
  };
}

const isWithin = (ref: string, prefix: string): boolean => ref === prefix || ref.startsWith(`${prefix}/`);
