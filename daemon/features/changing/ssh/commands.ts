import { AppError } from '../../../../schemas/errors.ts';
import { atLeast } from '../../../../schemas/permissions.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import type { Store } from '../../../base/store/store.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import type { Access } from '../../../model/access/access.ts';
import { type Caller, signedIn } from '../../../model/accounts/caller.ts';
import type { KeyRef, Keys } from '../../../model/accounts/keys.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { Authenticator } from '../../../model/sign-in/authenticator.ts';
import type { Backend, PipeCall } from '../../../vcs/contract/backend.ts';
import { type Backends, systemNames } from '../../../vcs/contract/backends.ts';
import type { Pipe } from '../../../vcs/contract/pipe.ts';
import type { Pushes } from '../../../vcs/pushes/pushes.ts';
import type { RepoRequests } from '../../../vcs/requests/repo-requests.ts';
import { claimLfsCommand } from '../lfs/ssh-command.ts';
import { splitWords } from './words.ts';

export interface CommandRequest {
  key: KeyRef | undefined;
  /** Undefined asks for a shell. */
  line: string | undefined;
  pipe: Pipe;
  /** The caller as they are now. Throws if they would not be let in again. */
  admit: () => Caller;
  /** In a cluster: resolves once this node is current. */
  confirm?: () => Promise<void>;
}

/** What a cluster's node does differently. */
export interface Clustered {
  /** Resolves with the exit code, or rejects with what to tell the user. */
  run(request: CommandRequest): Promise<number>;
  /** Lets a key that was added just now sign in. It gives up soon, since each command checks the key again. Never rejects. */
  catchUp(): Promise<void>;
}

export interface CommandParts {
  settings: Settings;
  log: Log;
  store: Store;
  clustered?: Clustered | undefined;
  instanceKey: InstanceKey;
  siteUrl: SiteUrl;
  authenticator: Authenticator;
  keys: Keys;
  access: Access;
  catalog: Catalog;
  backends: Backends;
  pushes: Pushes;
  repoRequests: RepoRequests;
}

type Claim = (args: string[], caller: Caller) => PipeCall | undefined;

/** By the name of the program. Nothing else is ever run. */
export function servedCommands(parts: CommandParts): Map<string, { backend?: Backend; claim: Claim }> {
  const commands = new Map<string, { backend?: Backend; claim: Claim }>();
  for (const backend of parts.backends.available)
    for (const [name, claim] of Object.entries(backend.commands)) commands.set(name, { backend, claim });
  // It is for the repositories of either system.
  return commands.set('git-lfs-authenticate', {
    claim: (args, caller) => claimLfsCommand(parts, caller, args),
  });
}

/** Rejects with what to tell the user. */
export async function runCommand(parts: CommandParts, request: CommandRequest): Promise<void> {
  const { line, pipe, admit } = request;
  const caller = admit();
  if (line === undefined) {
    const greeting = `Hello ${signedIn(caller).username}, your key works. There is no shell here, only git and hg.\n`;
    return pipe.write(Buffer.from(greeting));
  }
  const [program = '', ...args] = splitWords(line) ?? [];
  const command = servedCommands(parts).get(program);
  const call = command?.claim(args, caller);
  if (command && call) return serve(parts, request, command.backend, call);
  const systems = parts.backends.available.map(({ type }) => systemNames[type]).join(' and ');
  throw new AppError('invalid_input', `this server only clones, pulls and pushes, with ${systems}`);
}

/** Returns the exit code. */
export async function reportFailure({ log }: CommandParts, pipe: Pipe, error: unknown): Promise<number> {
  const { message } = explainError(pipe.signal.reason ?? error, log);
  await pipe.tell(`abort: ${message}\n`).catch(() => {});
  return 1;
}

async function serve(
  { store, catalog, access, pushes, repoRequests }: CommandParts,
  { pipe, admit, confirm }: CommandRequest,
  backend: Backend | undefined,
  call: PipeCall,
): Promise<void> {
  const address = call.repoPath.split('/').filter(Boolean).join('/');
  const found = catalog.findByAddress(address);

  /** A private repository and a missing one get the same words. */
  function authorise(caller: Caller): RepoRecord {
    const repo = found && catalog.findRepo(found.repo.id);
    const level = repo ? access.levelOn(repo, caller) : 'none';
    if (!repo || level === 'none') throw new AppError('not_found', `Access to '${address}' denied`);
    if (backend && repo.type !== backend.type)
      throw new AppError('not_found', `\`${repo.name}\` is a ${systemNames[repo.type]} repository`);

    return repo;
  }

  const { name } = authorise(admit());
  if (found?.moved) await pipe.tell(`warning: the repository is now \`${name}\`\n`);
  await call.serve(pipe, async (needs) => {
    if (needs === 'write') store.requireLeader();
    await confirm?.();
    const caller = admit();
    const repo = authorise(caller);
    if (!atLeast(access.levelOn(repo, caller), needs))
      await pushes.refuse(
        { caller, repo, cause: 'push' },
        new AppError('forbidden', `Push access to '${address}' denied`),
      );
    return repoRequests.open(caller, repo, pipe.signal);
  });
}
