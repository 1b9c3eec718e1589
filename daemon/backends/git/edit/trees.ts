import type { Bytes } from '../../../vcs/contract/history.ts';
import type { Git } from '../repo/git-program.ts';
import type { NewObjects } from './new-objects.ts';

/** In a tree it is the octal mode, a space, the name, a null byte and the binary id. */
interface Entry {
  mode: string;
  name: Bytes;
  id: string;
}

const isFolder = ({ mode }: Entry): boolean => /^0*40000$/.test(mode);
const sortKey = (entry: Entry): Bytes => (isFolder(entry) ? `${entry.name}/` : entry.name);

/**
 * Makes the trees along one path anew, and returns the root's id. Other entries stay byte for byte.
 * A `blob` of null removes the file, and the folders that this empties.
 */
export async function replaceFile(
  git: Git,
  objects: NewObjects,
  { parent, path, blob }: { parent: string | null; path: Bytes; blob: string | null },
): Promise<string> {
  const store = (entries: Entry[]): string => objects.add('tree', formatTree(entries));

  async function rewrite(tree: string | undefined, [name = '', ...below]: Bytes[]): Promise<Entry[]> {
    const entries = tree ? parseTree(await git.run(['cat-file', 'tree', tree]), objects.idBytes) : [];
    const old = entries.find((entry) => entry.name === name);
    const others = entries.filter((entry) => entry !== old);
    const inner = below.length > 0 ? await rewrite(old?.id, below) : undefined;
    const id = inner ? inner.length > 0 && store(inner) : blob;
    if (!id) return others;
    const entry = { mode: old?.mode ?? (inner ? '40000' : '100644'), name, id };
    const next = others.findIndex((other) => sortKey(other) > sortKey(entry));
    return others.toSpliced(next < 0 ? others.length : next, 0, entry);
  }

  return store(await rewrite(parent ?? undefined, path.split('/')));
}

function parseTree(tree: Buffer, idBytes: number): Entry[] {
  const entries: Entry[] = [];
  for (let start = 0; start < tree.length;) {
    const [space, nameEnd] = [tree.indexOf(' ', start), tree.indexOf(0, start)];
    if (space < 0 || nameEnd < space) throw new Error('a stored tree is damaged');
    const end = nameEnd + 1 + idBytes;
    entries.push({
      mode: tree.toString('latin1', start, space),
      name: tree.toString('latin1', space + 1, nameEnd),
      id: tree.toString('hex', nameEnd + 1, end),
    });
    start = end;
  }
  return entries;
}

const formatTree = (entries: Entry[]): Buffer =>
  Buffer.concat(
    entries.flatMap(({ mode, name, id }) => [
      Buffer.from(`${mode} ${name}\0`, 'latin1'),
      Buffer.from(id, 'hex'),
    ]),
  );
