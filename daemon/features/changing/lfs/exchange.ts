import { type HttpReply, type HttpRequest, jsonReply } from '../../../base/http/exchange.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { RepoRequest } from '../../../vcs/contract/backend.ts';
import type { LargeFileStore } from '../../../vcs/contract/large-files.ts';
import type { Token } from './tokens.ts';

export const LFS_MEDIA = 'application/vnd.git-lfs+json';

/** A request of someone who may read the repository. */
export interface LfsCall {
  request: HttpRequest;
  caller: Caller;
  repo: RepoRecord;
  repoRequest: RepoRequest;
  objects: LargeFileStore;
  /** If the caller came with one. */
  token: Token | undefined;
  /** Throws unless the caller, and their token, may write. */
  requireWrite(): void;
  /** The same before an upload, whose refusal leaves a receipt. */
  admitUpload(): Promise<void>;
  /** False if the web server in front signs people in, since it would refuse a token. */
  getsTokens: boolean;
}

export const lfsReply = (status: number, value: object): HttpReply =>
  jsonReply(status, value, { 'content-type': LFS_MEDIA });
