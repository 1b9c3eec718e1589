import { AppError } from '../../../../schemas/errors.ts';
import type { RemoteAccess, SshDetails } from '../../../../schemas/methods/remotes.ts';
import type { Outbound } from '../../../base/outbound/outbound.ts';
import { type SealedUrl, sealUrl, unsealCredentials } from '../../../base/outbound/sealed-urls.ts';
import { badUrl, type SplitUrl, splitUrl } from '../../../base/outbound/urls.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import { type Caller, signedIn } from '../../../model/accounts/caller.ts';
import { readHostKey } from './connection/ssh-client.ts';
import { publicKeyOf } from './connection/ssh-identity.ts';

const PROBE_MS = 30_000;

/** Another server's repository, as it is stored. Over SSH, the sealed password is the seed of our key. */
export interface StoredRemote extends SealedUrl {
  hostKey?: string | null | undefined;
}

interface Parts {
  instanceKey: InstanceKey;
  outbound: Outbound;
}

/** Checks and seals the addresses of remotes and mirrors. */
export class RemoteUrls {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** The URL of `stored` keeps its credentials, and its host key unless another is given. */
  read(
    { url: text, hostKey }: { url: string; hostKey?: string | undefined },
    schemes: string[],
    caller: Caller,
    stored?: StoredRemote,
  ): StoredRemote {
    const { instanceKey } = this.#parts;
    const { url, credentials } = this.split(text, schemes);
    if (url.protocol !== 'ssh:') {
      if (hostKey) throw new AppError('invalid_input', 'hostKey: is only for ssh://', { field: 'hostKey' });
      return {
        ...sealUrl(instanceKey, { url, credentials }, stored),
        hostKey: stored?.hostKey ? null : undefined,
      };
    }
    const kept = url.href === stored?.url ? stored : undefined;
    const pinned = hostKey ?? kept?.hostKey;
    if (!pinned)
      throw new AppError('invalid_input', 'hostKey: is required for ssh://; remote.prepareSsh shows it', {
        field: 'hostKey',
      });
    const key = kept?.credentials ? undefined : { username: '', password: this.#seedFor(caller, url) };
    return { ...sealUrl(instanceKey, { url, credentials: key }, kept), hostKey: pinned };
  }

  /** What is absent stays as it is. Undefined if there is neither a stored URL nor a new one. */
  change(
    stored: StoredRemote | undefined,
    wanted: { url?: string | undefined; hostKey?: string | undefined; forgetCredentials: boolean },
    schemes: string[],
    caller: Caller,
  ): StoredRemote | undefined {
    const { url, hostKey, forgetCredentials } = wanted;
    const kept = stored && {
      url: stored.url,
      hostKey: stored.hostKey,
      credentials: forgetCredentials ? null : stored.credentials,
    };
    // Over SSH there is always a key: the caller's takes the place of one that is forgotten.
    const given = url ?? (hostKey || (kept?.hostKey && forgetCredentials) ? kept?.url : undefined);
    return given === undefined ? kept : this.read({ url: given, hostKey }, schemes, caller, kept);
  }

  describe(remote: StoredRemote): RemoteAccess {
    const { url, credentials, hostKey } = remote;
    const seed = hostKey && unsealCredentials(this.#parts.instanceKey, remote)?.password;
    return {
      url,
      hasCredentials: credentials !== null,
      ssh: hostKey && seed ? { publicKey: publicKeyOf(seed), hostKey } : null,
    };
  }

  async prepareSsh(text: string, caller: Caller): Promise<SshDetails> {
    const { url } = this.split(text, ['ssh']);
    const options = {
      outbound: this.#parts.outbound,
      idleMs: PROBE_MS,
      signal: AbortSignal.timeout(PROBE_MS),
    };
    return { publicKey: publicKeyOf(this.#seedFor(caller, url)), hostKey: await readHostKey(url, options) };
  }

  /** Over SSH the user's name is no secret, and stays in the URL. */
  split(text: string, schemes: string[]): SplitUrl {
    const scp = schemes.includes('ssh') && /^([\w.-]+@[\w.-]+):\/?([\w~][\w./-]*)$/.exec(text);
    if (scp) throw badUrl(`write it as ssh://${scp[1]}/${scp[2]}`);
    const { url, credentials } = splitUrl(text, schemes);
    if (url.search) throw badUrl('must not have a query; give a token as `user:token@`');
    this.#parts.outbound.check(url);
    if (url.protocol !== 'ssh:') return { url, credentials };
    if (!credentials?.username || credentials.password || url.pathname.length < 2)
      throw badUrl('must be ssh://user@host/path, without a password: the server signs in with a key');
    url.username = encodeURIComponent(credentials.username);
    return { url, credentials: undefined };
  }

  /**
   * Each user has a key of their own for each URL. So nobody gets in with a key that another has had authorised, and
   * hosts that want one deploy key for each repository are served too.
   */
  #seedFor(caller: Caller, url: URL): string {
    return this.#parts.instanceKey
      .sign('ssh-remote', `${signedIn(caller).id} ${url.href}`)
      .toString('base64');
  }
}
