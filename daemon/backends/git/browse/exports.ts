import { buffer } from 'node:stream/consumers';
import { leafOf } from '../../../../schemas/paths.ts';
import { MiB } from '../../../../schemas/units.ts';
import { type Bytes, type ExportedEntry, isLargeFile, type RawEntry } from '../../../vcs/contract/history.ts';
import { showBytes } from '../repo/git-program.ts';
import type { Files } from './files.ts';
import { type Processes, records, type Source } from './processes.ts';
import { readTar } from './tar-reader.ts';

/** The attributes by which an archive differs from the tree; see gitattributes(5). */
const CHANGES_ARCHIVE = /export-ignore|export-subst|eol=crlf|\bident\b|working-tree-encoding/;
const MOST_ATTRIBUTE_BYTES = MiB;
const SMALL_FILE = MiB / 4;

/** No converting by the machine's own settings, and no program for `%G?` in `export-subst`. */
const SETTINGS = [
  ['core.autocrlf', 'false'],
  ['core.eol', 'lf'],
  ['core.bigFileThreshold', String(MiB)],
  ...['gpg', 'gpg.openpgp', 'gpg.ssh', 'gpg.x509'].map((section) => [`${section}.program`, 'false']),
];

/** A commit's files as `git archive` gives them. */
export class Exports {
  readonly #processes: Processes;
  readonly #files: Files;

  constructor(processes: Processes, files: Files) {
    this.#processes = processes;
    this.#files = files;
  }

  async differFromTree(source: Source, commit: string): Promise<boolean> {
    for await (const batch of this.#files.walk(source, commit, '')) {
      const ids = batch
        .filter(({ path, kind }) => kind !== 'subrepo' && leafOf(path) === '.gitattributes')
        .map(({ contentId }) => contentId);
      for (const id of new Set(ids)) {
        const [size = 0] = await this.#files.sizes(source, [id]);
        if (size > MOST_ATTRIBUTE_BYTES) return true;
        if (CHANGES_ARCHIVE.test((await buffer(this.#files.read(source, id))).toString('latin1')))
          return true;
      }
    }
    return false;
  }

  /** `tree` lists the commit's files. Its links, submodules and large files come as they are, unless git leaves them out. */
  async *list(
    source: Source,
    commit: string,
    tree: AsyncIterable<RawEntry[]>,
  ): AsyncGenerator<ExportedEntry[]> {
    const unconverted = new Map<Bytes, RawEntry>();
    for await (const batch of tree)
      for (const entry of batch)
        if (entry.kind === 'link' || entry.kind === 'subrepo' || isLargeFile(entry.contentId))
          unconverted.set(entry.path, entry);
    const command = { args: ['archive', '--format=tar', commit], env: await this.#environment(source) };
    for await (const { path, isFile, isExecutable, size, content } of readTar(
      this.#processes.stream(source, command),
    )) {
      const entry = unconverted.get(path);
      if (entry) yield [entry];
      else if (isFile) {
        const converted = { size, content: size <= SMALL_FILE ? await buffer(content) : content };
        yield [{ path, kind: isExecutable ? 'executable' : 'file', contentId: '', converted }];
      }
    }
  }

  /** Switches off each filter that the machine knows, since a pusher's attributes could start it. */
  async #environment(source: Source): Promise<Record<string, string>> {
    const settings = [...SETTINGS];
    const args = ['config', '--list', '--name-only', '--null'];
    for await (const keys of records(this.#processes.stream(source, { args }), '\0'))
      for (const key of keys.filter((each) => each.startsWith('filter.')))
        settings.push([showBytes(key), key.endsWith('.required') ? 'false' : '']);
    return Object.fromEntries([
      ['GIT_CONFIG_COUNT', String(settings.length)],
      ...settings.flatMap(([key, value], at) => [
        [`GIT_CONFIG_KEY_${at}`, key],
        [`GIT_CONFIG_VALUE_${at}`, value],
      ]),
    ]) as Record<string, string>;
  }
}
