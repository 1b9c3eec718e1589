import { posix } from 'node:path';
import { AppError } from '../../../../../schemas/errors.ts';
import type { Settings } from '../../../../../schemas/settings/index.ts';
import type { HttpReply } from '../../../../base/http/exchange.ts';
import type { Access } from '../../../../model/access/access.ts';
import type { Catalog } from '../../../../model/repos/catalog.ts';
import type { ReadLog } from '../../../../model/repos/read-log.ts';
import type { RepoRecord } from '../../../../model/repos/records.ts';
import type { Backends } from '../../../../vcs/contract/backends.ts';
import type { Downloads } from '../../../../vcs/downloads/downloads.ts';
import { openSubrepo } from '../../browse/entries.ts';
import type { Histories, Revision } from '../../browse/histories.ts';
import { fromExact } from '../../browse/names.ts';
import { disposition, streamReply, unlessCached, weakEtagOf } from '../serving/replies.ts';
import { downloadOf, type View, type ViewRequest } from '../serving/view.ts';
import { bzip2, inPieces } from './compress.ts';
import { gzip } from './deflate.ts';
import { listMembers, type OpenSubrepo } from './members.ts';
import { writeTar } from './tar.ts';
import { writeZip } from './zip.ts';

const asItIs = (chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> => chunks;

const formats = [
  { ending: '.zip', type: 'application/zip', write: writeZip, compress: asItIs },
  { ending: '.tar', type: 'application/x-tar', write: writeTar, compress: asItIs },
  { ending: '.tar.gz', type: 'application/x-gzip', write: writeTar, compress: gzip },
  { ending: '.tar.bz2', type: 'application/x-bzip2', write: writeTar, compress: bzip2 },
];

interface Parts {
  settings: Settings;
  reads: ReadLog;
  access: Access;
  catalog: Catalog;
  backends: Backends;
  histories: Histories;
  downloads: Downloads;
}

/** Failures have Kallithea's texts, which scripts may look for. */
export function archiveView(parts: Parts): View {
  const { histories, settings, reads } = parts;
  const lane = parts.downloads.lane(settings.max_archives, 'max_archives');

  async function find(repo: RepoRecord, rev: string): Promise<Revision> {
    const history = histories.of(repo);
    const id = await histories.find(history, rev);
    if (id !== undefined) return { repo, history, id };
    const isEmpty = (await history.resolve('tip')) === undefined;
    throw new AppError('not_found', isEmpty ? 'Empty repository' : `Unknown revision ${rev}`);
  }

  async function serve(viewRequest: ViewRequest): Promise<HttpReply> {
    const { request, query, caller, repo } = viewRequest;
    if (!repo.enableDownloads) throw new AppError('forbidden', 'Downloads disabled');
    const wanted = viewRequest.rest.join('/');
    const format = formats.find(({ ending }) => wanted.endsWith(ending));
    if (!format) throw new AppError('not_found', 'Unknown archive type');
    const at = await find(repo, wanted.slice(0, -format.ending.length));
    const shortId = at.id.slice(0, 12);
    const fileName = `${repo.name.replaceAll('/', '_')}-${shortId}${format.ending}`;
    const top = fromExact(`${posix.basename(repo.name)}-${shortId}`);

    const make = async (open?: OpenSubrepo): Promise<HttpReply> => {
      const [changeset] = await at.history.changesets([at.id]);
      const time = Math.max(Math.floor(changeset!.date / 1000) || 0, 0);
      const headers = { 'content-type': format.type, ...disposition('attachment', fileName) };
      const reply = await streamReply(request, headers, () =>
        lane.serve(downloadOf(viewRequest, { repoPath: parts.catalog.pathOf(repo) }), (signal) =>
          format.compress(inPieces(format.write(listMembers(at, top, open), time), signal)),
        ),
      );
      if (request.method === 'GET') reads.recordAside(caller, repo, 'repo.archiveDownloaded', { fileName });
      return reply;
    };
    // With subrepositories, the content also depends on what the caller may read now.
    return query.get('subrepos') === 'true'
      ? make((parent, source, id) => openSubrepo(parts, caller, parent.repo, histories.show(source), id))
      : unlessCached(request, weakEtagOf(at.id, fileName), () => make());
  }

  return { segment: 'archive', needs: 'read', listedAs: 'FilesController:archivefile', serve };
}
