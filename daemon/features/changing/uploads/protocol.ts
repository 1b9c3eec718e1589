// What `faliro push` and the daemon agree on. The upload itself is tus 1.0.0; docs/using/resumable-push.md has the rest.
import { z } from 'zod';

export const TUS_VERSION = { 'tus-resumable': '1.0.0' };
export const PIECE_MEDIA = 'application/offset+octet-stream';
/** Below a repository's URL. */
export const UPLOADS_PATH = '/info/uploads';
/** Of a stock client's request, these headers matter to its server. */
export const isWireHeader = (name: string): boolean =>
  /^(accept|content-type|content-encoding|git-protocol|user-agent|x-hg[\w-]+)$/.test(name);

/** Below a repository's URL, with the object's hash. */
export const LFS_OBJECT = /^\/info\/lfs\/objects\/([\da-f]{64})$/;

/** The request whose body the upload is. */
export const Delivery = z.object({
  /** Repeating a request with the same `attempt` only waits for its answer. */
  attempt: z.string().min(1).max(100),
  /** What follows the repository's URL. */
  endpoint: z.union([z.enum(['', '/git-receive-pack']), z.string().regex(LFS_OBJECT)]),
  query: z.string(),
  headers: z.record(z.string(), z.string()),
});
export type Delivery = z.infer<typeof Delivery>;

/** The reply to that request, with its body in base64. */
export const Delivered = z.object({
  status: z.int(),
  reason: z.string().optional(),
  contentType: z.string().optional(),
  body: z.string(),
});
export type Delivered = z.infer<typeof Delivered>;
