import type { Method, ParamsOf, ResultOf } from '../method.ts';
import * as addresses from './addresses.ts';
import * as apiKeys from './api-keys.ts';
import * as changes from './changes.ts';
import * as changesets from './changesets.ts';
import * as deployKeys from './deploy-keys.ts';
import * as diffs from './diffs.ts';
import * as cluster from './cluster.ts';
import * as doctor from './doctor.ts';
import * as edits from './edits.ts';
import * as files from './files.ts';
import * as forge from './forge.ts';
import * as forks from './forks.ts';
import * as grants from './grants.ts';
import * as handOver from './hand-over.ts';
import * as hooks from './hooks.ts';
import * as jobs from './jobs.ts';
import * as journal from './journal.ts';
import * as locks from './locks.ts';
import * as largeFiles from './large-files.ts';
import * as mirrors from './mirrors.ts';
import * as notifications from './notifications.ts';
import * as passkeys from './passkeys.ts';
import * as protections from './protections.ts';
import * as pushes from './pushes.ts';
import * as quotas from './quotas.ts';
import * as refs from './refs.ts';
import * as remotes from './remotes.ts';
import * as repoGroups from './repo-groups.ts';
import * as repos from './repos.ts';
import * as rescan from './rescan.ts';
import * as sessions from './sessions.ts';
import * as site from './site.ts';
import * as statistics from './statistics.ts';
import * as userGroups from './user-groups.ts';
import * as users from './users.ts';
import * as webhooks from './webhooks.ts';
import * as mail from './mail.ts';
import * as registration from './registration.ts';
import * as gists from './gists.ts';
import * as following from './following.ts';
import * as search from './search.ts';
import * as signIn from './sign-in.ts';
import * as secondFactor from './second-factor.ts';
import * as sshKeys from './ssh-keys.ts';
import * as upkeep from './upkeep.ts';
import * as comments from './comments.ts';
import * as pullRequests from './pull-requests.ts';
import * as merges from './merges.ts';
import * as statuses from './statuses.ts';

const modules = [
  sessions,
  signIn,
  secondFactor,
  passkeys,
  registration,
  users,
  handOver,
  apiKeys,
  sshKeys,
  deployKeys,
  userGroups,
  repoGroups,
  repos,
  changesets,
  refs,
  files,
  diffs,
  edits,
  statistics,
  comments,
  pullRequests,
  merges,
  statuses,
  search,
  gists,
  following,
  forks,
  remotes,
  mirrors,
  forge,
  rescan,
  grants,
  locks,
  largeFiles,
  protections,
  quotas,
  hooks,
  webhooks,
  pushes,
  changes,
  site,
  mail,
  upkeep,
  doctor,
  cluster,
  addresses,
  jobs,
  journal,
  notifications,
] as const;

type ExportsOf<Module> = Module extends unknown ? Module[keyof Module] : never;
type AnyMethod = Extract<ExportsOf<(typeof modules)[number]>, Method>;

/** Lets a client check its calls by name, without loading any schema. */
export type MethodsByName = { [M in AnyMethod as M['name']]: M };
export type MethodName = keyof MethodsByName;
export type Params<Name extends MethodName> = ParamsOf<MethodsByName[Name]>;
export type Result<Name extends MethodName> = ResultOf<MethodsByName[Name]>;

const isMethod = (value: unknown): value is Method =>
  typeof value === 'object' && value !== null && 'permission' in value;

export const allMethods: Method[] = modules
  .flatMap((module): unknown[] => Object.values(module))
  .filter(isMethod);
