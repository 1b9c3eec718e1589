import { z } from 'zod';
import { AppError } from '../../../../../schemas/errors.ts';
import { KiB } from '../../../../../schemas/units.ts';
import type { Credentials } from '../../../../base/outbound/urls.ts';
import { ByteReader } from '../../../../base/system/byte-reader.ts';
import type { Operation } from '../../lfs/tokens.ts';
import { CommandFailed, type ConnectOptions, runOverSsh, type SshTarget } from './ssh-client.ts';
import { quoteWord } from './ssh-tunnel.ts';

const LONGEST_ANSWER = 64 * KiB;

/** An address and what to send there, as an LFS server gives them. */
export const Action = z.object({
  href: z.url({ protocol: /^https?$/ }),
  header: z.record(z.string(), z.string()).nullish(),
});
export type Action = z.infer<typeof Action>;

export interface LfsEndpoint extends Action {
  credentials?: Credentials | undefined;
}

/** Undefined if the remote has no LFS server. */
export type FindEndpoint = (operation: Operation) => Promise<LfsEndpoint | undefined>;

/** `git-lfs-authenticate` tells where to go over HTTP. A host that lacks that command has no LFS server. */
export async function askForEndpoint(
  target: SshTarget,
  options: ConnectOptions,
  operation: Operation,
): Promise<LfsEndpoint | undefined> {
  const path = decodeURIComponent(target.url.pathname).replace(/^\/(?=[~/])/, '');
  const command = `git-lfs-authenticate ${quoteWord(path)} ${operation}`;
  const { channel, failure } = await runOverSsh(target, options, command);
  const answer = await new ByteReader(channel.end()).take(LONGEST_ANSWER);
  if (answer.length > 0) {
    const action = Action.safeParse(
      await Promise.resolve(answer.toString())
        .then(JSON.parse)
        .catch(() => null),
    ).data;
    if (action) return action;
    throw new AppError('remote_failed', `${target.url.host} does not say where its LFS server is`);
  }
  const refusal = await failure;
  if (refusal && !(refusal instanceof CommandFailed)) throw refusal;
  return undefined;
}
