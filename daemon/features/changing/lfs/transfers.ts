// Git LFS's batch API and its `basic` transfer.
import { z } from 'zod';
import { AppError } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { HttpReply } from '../../../base/http/exchange.ts';
import { fileReply } from '../../../base/http/file-reply.ts';
import { readJsonBody } from '../../../base/http/json-body.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import { sizeOf } from '../../../base/system/files.ts';
import { findReadable, renew } from '../../../vcs/large-files/stored.ts';
import type { LargeFileIntake } from '../../../vcs/staging/large-files.ts';
import { type LfsCall, lfsReply } from './exchange.ts';
import type { LfsTokens, Operation } from './tokens.ts';

const OID = /^[\da-f]{64}$/;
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

interface Parts {
  settings: Settings;
  siteUrl: SiteUrl;
  tokens: LfsTokens;
  intake: LargeFileIntake;
}

export class LfsTransfers {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  async batch(call: LfsCall): Promise<HttpReply> {
    const { settings } = this.#parts;
    const { operation, objects } = await readJsonBody(call.request, Batch, settings);
    call.repoRequest.confirmPlace();
    if (operation === 'upload') await call.admitUpload();
    else call.repoRequest.rules.admitQuery();
    const actionFor = this.#actions(call, operation);
    const answers: object[] = [];
    let [incoming, largest] = [0, 0];
    for (const { oid, size } of objects) {
      const path = operation === 'upload' ? call.objects.pathOf(oid) : await findReadable(call.objects, oid);
      const held = path === undefined ? undefined : await sizeOf(path);
      if (held !== undefined && operation === 'upload') await renew(path!);
      if (held === undefined && operation === 'upload') {
        largest = Math.max(largest, size);
        incoming += size;
        answers.push({ oid, size, ...actionFor(oid) });
      } else if (held === undefined) answers.push({ oid, size, error: { code: 404, message: MISSING } });
      else if (held !== size)
        answers.push({ oid, size, error: { code: 422, message: `the object has ${held} bytes` } });
      else answers.push({ oid, size, ...(operation === 'download' && actionFor(oid)) });
    }
    if (incoming > 0) await call.repoRequest.admitPush(incoming, largest);
    return lfsReply(200, { transfer: 'basic', hash_algo: 'sha256', objects: answers });
  }

  async download({ request, repoRequest, objects }: LfsCall, oid: string): Promise<HttpReply> {
    repoRequest.rules.admitQuery();
    const path = await findReadable(objects, oid);
    const size = path === undefined ? undefined : await sizeOf(path);
    if (size === undefined) throw new AppError('not_found', MISSING);
    return fileReply(request, path!, size);
  }

  async upload(call: LfsCall, oid: string): Promise<HttpReply> {
    const { request, repoRequest, objects } = call;
    await call.admitUpload();
    const length = request.headers.get('content-length');
    const upload = { body: request.body, declaredSize: length === undefined ? undefined : Number(length) };
    await this.#parts.intake.store(repoRequest, upload, objects, oid);
    return { status: 200 };
  }

  /** Without credentials in the action, the client would upload a file once just to be asked for them. */
  #actions(
    { request, caller, repo, token, getsTokens }: LfsCall,
    operation: Operation,
  ): (oid: string) => object {
    const base = `${this.#parts.siteUrl.reachedAt(request)}/_${repo.id}/info/lfs/objects`;
    const header =
      caller.user && getsTokens ? this.#parts.tokens.issue(caller, repo.id, operation, token) : undefined;

    return (oid) => ({
      authenticated: Boolean(header),
      actions: { [operation]: { href: `${base}/${oid}`, ...header } },
    });
  }
}
