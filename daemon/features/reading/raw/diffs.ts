import { AppError } from '../../../../schemas/errors.ts';
import type { HttpReply } from '../../../base/http/exchange.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { DiffOptions } from '../../../vcs/contract/history.ts';
import type { Lane } from '../../../vcs/downloads/downloads.ts';
import type { Histories } from '../browse/histories.ts';
import { firstParent } from '../diff/diff-pages.ts';
import { disposition, streamReply, unlessCached, weakEtagOf } from './serving/replies.ts';
import { downloadOf, type View, type ViewRequest } from './serving/view.ts';

const MOST_CONTEXT = 1_000_000;

/** As in Kallithea, any value turns `ignorews` on, even 0. */
function optionsOf(query: URLSearchParams): DiffOptions {
  const context = query.get('context') || '3';
  if (!/^\d+$/.test(context))
    throw new AppError('invalid_input', '`context` must be a number of lines', { field: 'context' });
  return {
    context: Math.min(Number(context), MOST_CONTEXT),
    ignoreWhitespace: Boolean(query.get('ignorews')),
  };
}

export function diffViews(
  { histories, catalog }: { histories: Histories; catalog: Catalog },
  lane: Lane,
): View[] {
  /** `facts` name the two sides. With a file name, the reply is an attachment. */
  function reply(
    viewRequest: ViewRequest,
    facts: unknown[],
    fileName: string | undefined,
    open: (options: DiffOptions) => AsyncIterable<Buffer>,
  ): Promise<HttpReply> {
    const { request, query, repo } = viewRequest;
    const download = downloadOf(viewRequest, { repoPath: catalog.pathOf(repo) });
    const options = optionsOf(query);
    const headers = {
      'content-type': 'text/plain; charset=utf-8',
      ...(fileName !== undefined && disposition('attachment', fileName)),
    };
    return unlessCached(request, weakEtagOf(facts, options), () =>
      streamReply(request, headers, () => lane.serve(download, () => open(options))),
    );
  }

  async function serveDiff(viewRequest: ViewRequest, fileName?: string): Promise<HttpReply> {
    const at = await histories.at(viewRequest.repo.id, viewRequest.rest.join('/'));
    const base = await firstParent(at.history, at.id);
    return reply(viewRequest, [at.id], fileName, (options) => at.history.rawDiff(base, at.id, options));
  }

  async function servePatch(viewRequest: ViewRequest): Promise<HttpReply> {
    const { history, id } = await histories.at(viewRequest.repo.id, viewRequest.rest.join('/'));
    return reply(viewRequest, [id], undefined, (options) => history.patch(id, options));
  }

  /** One path from `diff1` to `diff2`. Without `diff1`, what `diff2` changed in it. */
  async function servePathDiff(viewRequest: ViewRequest): Promise<HttpReply> {
    const { repo, query, rest } = viewRequest;
    const [diff1, diff2] = [query.get('diff1'), query.get('diff2') || 'tip'];
    const head = await histories.at(repo.id, diff2, 'diff2');
    const { history, id } = head;
    const base = diff1 ? (await histories.at(repo.id, diff1, 'diff1')).id : await firstParent(history, id);
    const named = rest.join('/');
    const before = base === null ? undefined : await histories.findEntry({ history, id: base }, named);
    const { path } = before ?? (await histories.entry(head, named));
    const fileName = `${diff1 || (base?.slice(0, 12) ?? 'null')}_vs_${diff2}.diff`;
    return reply(
      viewRequest,
      [base, id, path],
      query.get('diff') === 'download' ? fileName : undefined,
      (options) => history.rawDiff(base, id, options, path || undefined),
    );
  }

  return [
    ...['changeset-diff', 'raw-changeset'].map((segment): View => ({
      segment,
      needs: 'read',
      listedAs: 'ChangesetController:changeset_raw',
      serve: (viewRequest) => serveDiff(viewRequest),
    })),
    {
      segment: 'changeset-download',
      needs: 'read',
      listedAs: 'ChangesetController:changeset_download',
      serve: (viewRequest) => serveDiff(viewRequest, `${viewRequest.rest.join('/').slice(0, 12)}.diff`),
    },
    {
      segment: 'changeset-patch',
      needs: 'read',
      listedAs: 'ChangesetController:changeset_patch',
      serve: servePatch,
    },
    {
      segment: 'diff',
      needs: 'read',
      listedAs: 'FilesController:diff',
      takes: (_, query) => ['raw', 'download'].includes(query.get('diff') ?? '') && !query.get('show_rev'),
      serve: servePathDiff,
    },
  ];
}
