import type { UserRecord } from '../../accounts/users.ts';
import type { Core } from '../../core.ts';
import type { PipeCall } from '../../vcs/backend.ts';
import { LfsTokens } from './tokens.ts';

/** `git-lfs-authenticate`: a client with an SSH remote asks where to go over HTTP, and with which token. */
export function claimLfsCommand(core: Core, user: UserRecord, words: string[]): PipeCall | undefined {
  const [command, repoPath, operation] = words;
  if (command !== 'git-lfs-authenticate' || !repoPath || (operation !== 'upload' && operation !== 'download'))
    return undefined;
  return {
    repoPath,
    serve(pipe, openVisit) {
      const { repo } = openVisit(operation === 'upload' ? 'write' : 'read');
      const href = `${core.siteUrl.base}/_${repo.id}/info/lfs`;
      return pipe.write(
        Buffer.from(JSON.stringify({ href, ...new LfsTokens(core).issue(user, repo.id, operation) })),
      );
    },
  };
}
