import { posix } from 'node:path';
import { isBinary } from '../../../../schemas/decoding.ts';
import { AppError } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { MiB } from '../../../../schemas/units.ts';
import type { HttpReply } from '../../../base/http/exchange.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { History } from '../../../vcs/contract/history.ts';
import { type Lane, SMALL_DOWNLOAD } from '../../../vcs/downloads/downloads.ts';
import { hasContent } from '../browse/entries.ts';
import type { Histories, Revision } from '../browse/histories.ts';
import { locate } from '../browse/locate.ts';
import { BINARY, downloadTypeOf, imageTypeOf, textTypeOf } from './serving/content-types.ts';
import { disposition, etagOf, readStart, streamReply, unlessCached } from './serving/replies.ts';
import { downloadOf, type View, type ViewRequest } from './serving/view.ts';

/** A file up to this size is sent in one piece; of a larger one, this much decides whether it is text. */
const START = MiB;

type Place = Revision & { path: string };

/** A history that has this changeset of a pull request to the repository. Throws if that has none. */
export type FindReviewed = (repo: RepoRecord, pullRequestId: number, hash: string) => Promise<History>;

export function fileViews(
  {
    histories,
    settings,
    findReviewed,
  }: { settings: Settings; histories: Histories; findReviewed: FindReviewed },
  lane: Lane,
): View[] {
  /** Undefined for what a browser should not show. */
  function shownTypeOf(name: string, start: Buffer): string | undefined {
    return imageTypeOf(name) ?? (isBinary(start) ? undefined : textTypeOf(start, settings.default_encoding));
  }

  async function locateReviewed({
    repo,
    rest: [number = '', id = '', ...path],
  }: ViewRequest): Promise<Place> {
    if (!/^\d{1,15}$/.test(number) || !/^[\da-f]{40,64}$/.test(id))
      throw new AppError('not_found', "the address needs a pull request's number and a full hash");
    return { repo, id, history: await findReviewed(repo, Number(number), id), path: path.join('/') };
  }

  async function serve(viewRequest: ViewRequest, isShown: boolean, place?: Place): Promise<HttpReply> {
    const { request, repo, rest } = viewRequest;
    const at = place ?? (await locate(histories, repo, rest));
    const entry = await histories.entry(at, at.path);
    if (!hasContent(entry))
      throw new AppError('not_found', `\`/${histories.showPath(entry.path)}\` is not a file`);
    const { history } = at;
    const { contentId, kind } = entry;
    const name = histories.show(posix.basename(entry.path));
    // A link's content is its target, whatever it is called.
    const typedName = kind === 'link' ? '' : name;

    return unlessCached(request, etagOf(contentId), async () => {
      const [size = 0] = await history.sizes([contentId]);
      const isWhole = size <= START;
      const start = isWhole || isShown ? await readStart(history.read(contentId), START) : undefined;
      const shownType = isShown && start ? shownTypeOf(typedName, start) : undefined;
      const headers = {
        'content-type': shownType ?? (isShown ? BINARY : downloadTypeOf(typedName)),
        ...disposition(shownType ? 'inline' : 'attachment', name),
      };
      if (isWhole) return { status: 200, headers, body: start };
      const download = downloadOf(viewRequest, size <= SMALL_DOWNLOAD.bytes ? 'small' : 'large');
      return streamReply(request, headers, () => lane.serve(download, () => history.read(contentId)), size);
    });
  }

  return [
    {
      segment: 'raw',
      needs: 'read',
      listedAs: 'FilesController:raw',
      serve: (viewRequest) => serve(viewRequest, true),
    },
    {
      segment: 'rawfile',
      needs: 'read',
      listedAs: 'FilesController:rawfile',
      serve: (viewRequest) => serve(viewRequest, false),
    },
    {
      segment: 'pull-request-raw',
      needs: 'read',
      listedAs: 'FilesController:raw',
      serve: async (viewRequest) => serve(viewRequest, true, await locateReviewed(viewRequest)),
    },
  ];
}
