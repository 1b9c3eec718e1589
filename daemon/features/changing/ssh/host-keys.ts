import { readFile } from 'node:fs/promises';
import ssh2, { type ParsedKey } from 'ssh2';
import { AppError, systemErrorCode } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { hostKeyPaths } from '../../../base/config/named-files.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import { type Store, THE_SERVER } from '../../../base/store/store.ts';
import { fingerprintOf } from '../../../model/accounts/public-key.ts';

export interface HostKey {
  privateKey: string;
  publicKey: string;
  fingerprint: string;
}

interface Parts {
  settings: Settings;
  store: Store;
  instanceKey: InstanceKey;
}

/** Or else why the text is no use. */
function toHostKey(privateKey: string): HostKey | string {
  const result: ParsedKey | (ParsedKey | undefined)[] | Error = ssh2.utils.parseKey(privateKey);
  if (result instanceof Error) return result.message;
  const [key] = [result].flat();
  if (!key?.isPrivateKey()) return 'it holds no private key; name the file without .pub';
  if (key.type === 'ssh-dss') return 'DSA keys are not supported';
  const blob = key.getPublicSSH();
  return {
    privateKey,
    publicKey: `${key.type} ${blob.toString('base64')}`,
    fingerprint: fingerprintOf(blob),
  };
}

async function readHostKey(path: string): Promise<HostKey> {
  const found = await readFile(path, 'utf8').then(
    toHostKey,
    (error: unknown) => `it cannot be read (${systemErrorCode(error)})`,
  );
  if (typeof found !== 'string') return found;
  const setting = 'ssh_host_keys';
  throw new AppError('invalid_input', `${setting}: cannot use ${path}: ${found}`, { setting });
}

/** By their names in the store. Older Java clients know no Ed25519. */
const OWN_KEYS = {
  sshHostKey: () => ssh2.utils.generateKeyPairSync('ed25519'),
  sshHostKeyEcdsa: () => ssh2.utils.generateKeyPairSync('ecdsa', { bits: 256 }),
};

/** Made at the first start with SSH. It is sealed in the store, and so part of every backup. */
async function ownHostKey({ store, instanceKey }: Parts, name: keyof typeof OWN_KEYS): Promise<HostKey> {
  const stored = store.value<string>(name);
  const sealed = stored.get();
  if (sealed) {
    const key = toHostKey(instanceKey.unseal(sealed));
    if (typeof key === 'string') throw new Error(`the stored SSH host key is damaged: ${key}`);
    return key;
  }
  for (;;) {
    // ssh2 writes about one key in 200 in a form that it cannot read.
    const key = toHostKey(OWN_KEYS[name]().private);
    if (typeof key === 'string') continue;
    await store.commit(THE_SERVER, (transaction) =>
      stored.set(transaction, instanceKey.seal(key.privateKey)),
    );
    return key;
  }
}

export async function loadHostKeys(parts: Parts): Promise<HostKey[]> {
  const paths = hostKeyPaths(parts.settings);
  if (paths.length === 0)
    return [await ownHostKey(parts, 'sshHostKey'), await ownHostKey(parts, 'sshHostKeyEcdsa')];
  return Promise.all(paths.map(readHostKey));
}
