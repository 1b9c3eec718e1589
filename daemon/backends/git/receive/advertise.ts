import { filterPaced, mapPaced, pacedSlicesOf } from '../../../base/system/pace.ts';
import { version } from '../../../base/system/version.ts';
import { FLUSH, pktLines } from '../protocol/pkt-line.ts';
import { idDigitsOf } from '../repo/formats.ts';
import type { Git } from '../repo/git-program.ts';
import type { RefFiles } from '../repo/ref-files.ts';
import type { RepoConfig } from '../repo/repo-config.ts';

const CAPABILITIES = `report-status delete-refs side-band-64k quiet atomic ofs-delta push-options agent=faliro/${version}`;

/** The refs as a pusher is shown them, in pieces; see "Reference Discovery" in gitprotocol-pack(5). */
export async function advertiseForPush(git: Git, config: RepoConfig, refFiles: RefFiles): Promise<Buffer[]> {
  const refs = await refFiles.read(git.gitDir, config);
  const all = refs
    ? (await mapPaced(refs.slices(), (slice) => slice.map(({ id, name }) => `${id} ${name}`))).flat()
    : await git.lines(['for-each-ref', '--format=%(objectname) %(refname)']);
  const zeros = '0'.repeat(idDigitsOf(config.objectFormat));
  const lines = await filterPaced(all, (line) => !config.isHidden(line.slice(zeros.length + 1)));
  lines[0] = `${lines[0] ?? `${zeros} capabilities^{}`}\0${CAPABILITIES} object-format=${config.objectFormat}`;
  const parts: Buffer[] = [];
  for await (const slice of pacedSlicesOf(lines)) parts.push(pktLines(slice));
  return [...parts, FLUSH];
}
