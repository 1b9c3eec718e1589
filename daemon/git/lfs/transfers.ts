// Git LFS's batch API and its `basic` transfer.
import { z } from 'zod';
import { AppError } from '../../../schemas/errors.ts';
import { checkPushLimit } from '../../../schemas/push-limits.ts';
import type { Core } from '../../core.ts';
import type { HttpReply } from '../../http/exchange.ts';
import { fileReply } from '../../http/file-reply.ts';
import { readJsonBody } from '../../http/json-body.ts';
import { LargeFileIntake } from '../../push/large-files.ts';
import { type LfsCall, lfsReply } from './exchange.ts';
import { objectPath, objectSize, OID } from './objects.ts';
import { type LfsTokens, type Operation } from './tokens.ts';

const MOST_OBJECTS = 10_000;
const MISSING = 'this repository has no such LFS object';

const Batch = z.object({
  operation: z.enum(['upload', 'download']),
  transfers: z
    .array(z.string())
    .refine((names) => names.includes('basic'), 'only `basic` is served')
    .nullish(),
  hash_algo: z.literal('sha256').nullish(),
  objects: z
    .array(z.object({ oid: z.string().regex(OID, 'must be a SHA-256 hash'), size: z.int().min(0) }))
    .max(MOST_OBJECTS),
});

export class LfsTransfers {
  readonly #core: Core;
  readonly #tokens: LfsTokens;
  readonly #intake = new LargeFileIntake();

  constructor(core: Core, tokens: LfsTokens) {
    this.#core = core;
    this.#tokens = tokens;
  }

  async batch(call: LfsCall): Promise<HttpReply> {
    const { settings } = this.#core;
    const { operation, objects } = await readJsonBody(call.request, Batch, settings);
    call.visit.confirmPlace();
    if (operation === 'upload') call.requireWrite();
    else call.visit.rules.admitQuery();
    const actionFor = this.#actions(call, operation);
    const answers: object[] = [];
    let incoming = 0;
    for (const { oid, size } of objects) {
      const held = await objectSize(call.gitDir, oid);
      if (held === undefined && operation === 'upload') {
        checkPushLimit(settings, 'max_request_body_size', size);
        incoming += size;
        answers.push({ oid, size, ...actionFor(oid) });
      } else if (held === undefined) answers.push({ oid, size, error: { code: 404, message: MISSING } });
      else if (held !== size)
        answers.push({ oid, size, error: { code: 422, message: `the object has ${held} bytes` } });
      else answers.push({ oid, size, ...(operation === 'download' && actionFor(oid)) });
    }
    if (incoming > 0) await call.visit.rules.admitPush(incoming);
    return lfsReply(200, { transfer: 'basic', hash_algo: 'sha256', objects: answers });
  }

  async download({ request, visit, gitDir }: LfsCall, oid: string): Promise<HttpReply> {
    visit.rules.admitQuery();
    const size = await objectSize(gitDir, oid);
    if (size === undefined) throw new AppError('not_found', MISSING);
    return fileReply(request, objectPath(gitDir, oid), size);
  }

  async upload(call: LfsCall, oid: string): Promise<HttpReply> {
    const { request, visit, gitDir } = call;
    call.requireWrite();
    const length = request.headers.get('content-length');
    const push = await visit.beginPush(request.body, length === undefined ? undefined : Number(length));
    const path = objectPath(gitDir, oid);
    await this.#intake.store(push, {
      path,
      algorithm: 'sha256',
      digest: oid,
      noun: 'LFS object',
      draftDir: gitDir,
    });
    return { status: 200 };
  }

  close(): Promise<void> {
    return this.#intake.close();
  }

  /** Without credentials in the action, the client would upload a file once just to be asked for them. */
  #actions(
    { request, caller, repo, token, getsTokens }: LfsCall,
    operation: Operation,
  ): (oid: string) => object {
    const base = `${this.#core.siteUrl.reachedAt(request)}/_${repo.id}/info/lfs/objects`;
    const header =
      caller.user && getsTokens ? this.#tokens.issue(caller.user, repo.id, operation, token) : undefined;

    return (oid) => ({
      authenticated: Boolean(header),
      actions: { [operation]: { href: `${base}/${oid}`, ...header } },
    });
  }
}
