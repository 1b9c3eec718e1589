import type { SiteUrl } from '../../../base/http/site-url.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { Keys } from '../../../model/accounts/keys.ts';
import type { Authenticator } from '../../../model/sign-in/authenticator.ts';
import type { PipeCall } from '../../../vcs/contract/backend.ts';
import { LfsTokens } from './tokens.ts';

interface Parts {
  instanceKey: InstanceKey;
  siteUrl: SiteUrl;
  authenticator: Authenticator;
  keys: Keys;
}

/** `git-lfs-authenticate`: a client with an SSH remote asks where to go over HTTP, and with which token. */
export function claimLfsCommand(parts: Parts, caller: Caller, args: string[]): PipeCall | undefined {
  const [repoPath, operation] = args;
  if (!repoPath || (operation !== 'upload' && operation !== 'download')) return undefined;
  return {
    repoPath,
    async serve(pipe, openRequest) {
      const { repo } = await openRequest(operation === 'upload' ? 'write' : 'read');
      const href = `${parts.siteUrl.base}/_${repo.id}/info/lfs`;
      return pipe.write(
        Buffer.from(JSON.stringify({ href, ...new LfsTokens(parts).issue(caller, repo.id, operation) })),
      );
    },
  };
}
